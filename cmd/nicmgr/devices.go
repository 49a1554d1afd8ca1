package main

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/driver"
)

func devicesCommand() *cobra.Command {
	var sysfs string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "devices",
		Short: "List the OpenNIC and Corundum cards of this host",
		Long: "List the PCI cards that have OpenNIC's or Corundum's id, and say which hold a biernic core.\n" +
			"Nothing is written to any card, so this is safe beside a running daemon. Reading a card needs root.",
		Example: "  sudo nicmgr devices",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cards, err := driver.ListPCI(sysfs)
			if err != nil {
				return err
			}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(cardsJSON(cards))
			}
			_, err = io.WriteString(cmd.OutOrStdout(), cardsText(cards))
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.Flags().StringVar(&sysfs, "sysfs", "", "find PCI devices in `DIR` (default /sys/bus/pci/devices)")
	return cmd
}

func cardsText(cards []driver.Card) string {
	if len(cards) == 0 {
		return "No OpenNIC or Corundum card was found. 'nicmgr serve --device sim' needs none.\n"
	}
	var b strings.Builder
	for _, card := range cards {
		state := "no tables loaded"
		switch {
		case card.Err != nil:
			state = "not usable: " + card.Err.Error()
		case card.Status.Loaded:
			state = "tables loaded"
		}
		fmt.Fprintf(&b, "pci:%s  %s, %s\n", card.Address, card.Shell, state)
		if card.Err == nil {
			fmt.Fprintf(&b, "  sizes   %s\n", card.Sizes)
		}
		for _, port := range slices.Sorted(maps.Keys(card.Netdevs)) {
			fmt.Fprintf(&b, "  port %-2d %s\n", port, card.Netdevs[port])
		}
	}
	return b.String()
}

type cardJSON struct {
	Address string         `json:"address"`
	Shell   string         `json:"shell"`
	Netdevs map[int]string `json:"netdevs,omitempty"`
	Error   string         `json:"error,omitempty"`
	Sizes   string         `json:"sizes,omitempty"` // as --device-size takes them
	Loaded  bool           `json:"loaded"`
}

func cardsJSON(cards []driver.Card) map[string][]cardJSON {
	list := []cardJSON{}
	for _, card := range cards {
		c := cardJSON{Address: card.Address, Shell: card.Shell, Netdevs: card.Netdevs, Loaded: card.Status.Loaded}
		if card.Err != nil {
			c.Error = card.Err.Error()
		} else {
			c.Sizes = card.Sizes.String()
		}
		list = append(list, c)
	}
	return map[string][]cardJSON{"devices": list}
}

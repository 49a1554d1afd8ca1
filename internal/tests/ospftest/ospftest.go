// Package ospftest stands in for the vty socket of an ospfd.
package ospftest

import (
	"bufio"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/topology"
)

type object = map[string]any

// A Database is ospfd's answers for one router in the backbone.
type Database struct{ Summary, Routers, Networks string }

// Advertise returns the database of a network without LANs, as a node has it. Silent holds the ends that are not
// advertised, as "A>B" for A's end of its links to B.
func Advertise(network *topology.Network, node int, silent ...string) Database {
	var lsas []object
	for n, router := range network.Nodes {
		links := object{}
		for i := range network.Links {
			near, far := network.Links[i].Ends(n)
			neighbor := network.Nodes[far.Node]
			if near.Node != n || strings.Contains(" "+strings.Join(silent, " ")+" ", " "+router.Name+">"+neighbor.Name+" ") {
				continue
			}
			links[fmt.Sprint("link", len(links))] = object{
				"linkType": "another Router (point-to-point)", "neighborRouterId": neighbor.Address,
				"routerInterfaceAddress": near.Address, "tos0Metric": near.Cost,
			}
			links[fmt.Sprint("link", len(links))] = object{
				"linkType": "Stub Network", "networkAddress": netip.PrefixFrom(near.Address, 31).Masked().Addr(), "networkMask": "255.255.255.254",
			}
		}
		lsas = append(lsas, object{"linkStateId": router.Address, "advertisingRouter": router.Address, "numOfLinks": len(links), "routerLinks": links})
	}
	text := func(key string, value any) string {
		return string(testkit.Must(json.Marshal(object{"routerId": network.Nodes[node].Address, key: value})))
	}
	db := Database{
		Routers:  text("routerLinkStates", object{"areas": object{"0.0.0.0": lsas}}),
		Networks: text("networkLinkStates", object{"areas": object{"0.0.0.0": []object{}}}),
	}
	db.Summary = text("areas", object{"0.0.0.0": object{"lsaRouterChecksum": crc32.ChecksumIEEE([]byte(db.Routers))}})
	return db
}

// Answer returns what ospfd sends for a command.
func (db Database) Answer(command string) string {
	answer, known := map[string]string{
		"show ip ospf json": db.Summary, "show ip ospf database router json": db.Routers, "show ip ospf database network json": db.Networks,
	}[command]
	if !known {
		return "% Unknown command\n\x00\x00\x00\x02"
	}
	return answer + "\n\x00\x00\x00\x00"
}

// A Server serves until its test ends.
type Server struct {
	Path string

	mu     sync.Mutex
	answer func(command string) string
}

// Serve starts a server, which hangs up on each command until Set.
func Serve(tb testing.TB) *Server {
	dir := testkit.Must(os.MkdirTemp("", "vty")) //nolint:usetesting // the path of TempDir can be too long for a socket
	s := &Server{Path: filepath.Join(dir, "ospfd.vty"), answer: func(string) string { return "" }}
	listener := testkit.Must(net.Listen("unix", s.Path))
	tb.Cleanup(func() {
		listener.Close()
		os.RemoveAll(dir)
	})
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go s.serve(conn)
		}
	}()
	return s
}

// Set gives the server its answers. It hangs up after one that lacks its end.
func (s *Server) Set(answer func(command string) string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answer = answer
}

func (s *Server) serve(conn net.Conn) {
	defer conn.Close()
	in := bufio.NewReader(conn)
	for command, err := in.ReadString(0); err == nil; command, err = in.ReadString(0) {
		s.mu.Lock()
		answer := s.answer(strings.TrimSuffix(command, "\x00"))
		s.mu.Unlock()
		if _, err := conn.Write([]byte(answer)); err != nil || !strings.Contains(answer, "\x00\x00\x00") {
			return
		}
	}
}

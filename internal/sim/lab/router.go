package lab

import (
	"context"
	"fmt"
	"os"
	"os/exec"

	"github.com/vishvananda/netns"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/sim/simdev"
)

const nicSocket = "nic.sock"

// A second thread would only spin, while many routers share few cores.
var oneThread = []string{"GOMAXPROCS=1"}

func (s *supervisor) startRouter(router int) error {
	if err := os.Mkdir(s.folder.routerFile(router, ""), 0o700); err != nil {
		return err
	}
	if err := s.startNIC(router); err != nil {
		return err
	}
	for _, p := range s.ports(router) {
		if err := s.connect(p); err != nil {
			return fmt.Errorf("wiring %s of %q: %w", s.plugs[p].name, s.net.Nodes[router].Name, err)
		}
	}
	if s.Spec.OSPF != nil {
		if err := s.startOSPF(router); err != nil {
			return err
		}
	}
	return s.startDaemon(router)
}

// startNIC runs it among the wires, from where its host TAPs are moved to the router.
func (s *supervisor) startNIC(router int) error {
	socket := s.folder.routerFile(router, nicSocket)
	command := []string{s.folder.program(), "simdev", "--socket", socket, "--clock", s.folder.file(clockFile), "--device-size", s.Spec.Sizes.String()}
	for _, p := range s.ports(router) {
		port := s.plugs[p].end.Port
		command = append(command, "--tap", fmt.Sprintf("%d=%s", port, wireName(p)), "--host-tap", fmt.Sprintf("%d=%s", port, looseName(p)))
	}
	return s.start(router, nicProgram, s.wires, entry{Urgent: true, Calm: true}, oneThread, command, func() error {
		client, err := simdev.Dial(socket)
		if err != nil {
			return err
		}
		return client.Close()
	})
}

func (s *supervisor) startDaemon(router int) error {
	command := []string{
		s.folder.program(), "serve", "--device", "sim:" + s.folder.routerFile(router, nicSocket), "--state-dir", s.folder.routerFile(router, "state"),
		"--listen", s.folder.server(router), "--wait-to-restore", s.Spec.WaitToRestore.String(),
		// A lab is for cutting the same link again and again, which must not lengthen the wait.
		"--max-wait", s.Spec.WaitToRestore.String(),
		// A TAP reports its carrier by events, and a model suffers no upsets.
		"--link-poll", "5s", "--audit-period", "0",
		// The NIC switches over by itself, and each look costs cycles of the model.
		"--poll", "100ms",
	}
	ports := s.ports(router)
	for _, p := range ports {
		command = append(command, "--netdev", fmt.Sprintf("%d=%s", s.plugs[p].end.Port, s.plugs[p].name))
	}
	if s.Spec.OSPF != nil {
		command = append(command, "--ospfd", s.folder.routerFile(router, ospfdSocket), "--ospf-step", "500ms")
	}
	hasEdge := len(ports) > 0
	if hasEdge {
		command = append(command, "--edge", edgeInterface)
	}
	err := s.start(router, daemonProgram, s.namespaces[router], entry{Calm: true}, oneThread, command, func() error {
		return s.folder.callDaemon(context.Background(), router, func(ctx context.Context, c pb.RouterServiceClient) error {
			_, err := c.GetStatus(ctx, &pb.GetStatusRequest{})
			return err
		})
	})
	if err != nil || !hasEdge {
		return err
	}
	if err := within(s.namespaces[router], func() error { return serveApplications(edgeInterface, s.routerAddresses(router)) }); err != nil {
		return fmt.Errorf("setting up %s of %q: %w", edgeInterface, s.net.Nodes[router].Name, err)
	}
	return nil
}

// start runs one of a router's programs, and returns once it is ready.
func (s *supervisor) start(router int, name string, namespace netns.NsHandle, e entry, env, command []string, unready func() error) error {
	env = (&exec.Cmd{Env: append(os.Environ(), env...)}).Environ() // which keeps the last value of each name
	log := s.folder.logOf(router, name)
	c, err := s.reaper.start(namespace, s.folder.enterArgs(e, command), env, log)
	if err == nil {
		s.programs[router][name] = c
		err = c.await(unready)
	}
	if err != nil {
		return fmt.Errorf("the %s of %q: %w%s", name, s.net.Nodes[router].Name, err, lastLines(log))
	}
	return nil
}

func (f Folder) logOf(router int, program string) string { return f.routerFile(router, program+".log") }

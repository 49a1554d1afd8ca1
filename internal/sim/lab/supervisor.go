package lab

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/vishvananda/netns"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

const (
	markerDescriptor = 3
	sessionNice      = -10
)

type supervisor struct {
	*Lab
	reaper     *reaper
	wires      netns.NsHandle
	namespaces []netns.NsHandle // the routers', then the hosts'

	mu       sync.Mutex // held for each request
	cuts     cuts
	programs []map[string]*child // by router
}

// Supervise is the life of the process that Up starts. It runs until ctx ends, or the lab's folder is removed.
func Supervise(ctx context.Context, f Folder) error {
	var marker *os.File
	if os.Getpid() == 1 {
		marker = os.NewFile(markerDescriptor, markerFile)
	}
	if marker == nil || !f.marked(marker) {
		return badInput("only 'nicmgr lab up' runs this command")
	}
	unix.CloseOnExec(markerDescriptor)
	ctx, end := context.WithCancel(ctx)
	defer end()
	go func() {
		if word, _ := bufio.NewReader(os.Stdin).ReadString('\n'); word == stayWord {
			// Without its folder, nobody could end the lab.
			for f.marked(marker) {
				time.Sleep(time.Second)
			}
		}
		end()
	}()
	failure := make(chan error, 1)
	go func() { failure <- supervise(f) }()
	select {
	case err := <-failure:
		return err // Up, or else Down, has a use for the logs
	case <-ctx.Done():
	}
	// A program that still ran could put files into the folder as it is removed. Process 1 reaches only its own namespace.
	var err error
	for range 10 {
		_ = unix.Kill(-1, unix.SIGKILL) // there may be none
		time.Sleep(pollPeriod)
		if err = f.remove(marker); err == nil {
			break
		}
	}
	return err
}

func supervise(f Folder) error {
	lab, err := f.read()
	if err != nil {
		return err
	}
	s := &supervisor{Lab: lab, reaper: newReaper(), cuts: lab.noCuts()}
	unix.Umask(0o077)
	listener, err := net.Listen("unix", f.file(socketFile))
	if err != nil {
		return err
	}
	if err := s.build(); err != nil {
		return err
	}
	// Neither a failure nor SIGPIPE matters: if Up is gone, the standard input has ended too.
	_, _ = unix.Write(unix.Stdout, []byte(readyWord))
	for {
		conn, err := listener.Accept()
		if err != nil {
			return err
		}
		go s.serve(conn)
	}
}

func (s *supervisor) build() (err error) {
	if err := mountAll(keepToSelf, ownProc); err != nil {
		return err
	}
	// Where the scheduler shares the cores among sessions, a NIC's nice counts only within the lab's own, which is this.
	_ = os.WriteFile("/proc/self/autogroup", []byte(strconv.Itoa(sessionNice)), 0) // other kernels have no such file
	if s.wires, err = netns.Get(); err != nil {
		return err
	}
	for range len(s.net.Nodes) + len(s.hosts) {
		namespace, err := newNamespace(len(s.namespaces) < len(s.net.Nodes))
		if err != nil {
			return fmt.Errorf("making a network namespace: %w", err)
		}
		s.namespaces, s.programs = append(s.namespaces, namespace), append(s.programs, map[string]*child{})
	}
	if err := s.makeSegments(); err != nil {
		return fmt.Errorf("making the wires: %w", err)
	}
	return each(s.routers(), s.startRouter)
}

func each(routers []int, work func(router int) error) error {
	var all errgroup.Group
	for _, router := range routers {
		all.Go(func() error { return work(router) })
	}
	return all.Wait()
}

func (s *supervisor) serve(conn net.Conn) {
	defer conn.Close()
	var r request
	if json.NewDecoder(conn).Decode(&r) != nil {
		return
	}
	s.mu.Lock()
	var answer reply
	if err := s.obey(r); err != nil {
		answer.Error, answer.BadInput = err.Error(), errors.As(err, new(InputError))
	}
	answer.Cuts = s.cuts
	for i, namespace := range s.namespaces {
		lives := map[string]life{}
		for name, c := range s.programs[i] {
			lives[name] = c.life()
		}
		answer.Namespaces, answer.Programs = append(answer.Namespaces, int(namespace)), append(answer.Programs, lives)
	}
	s.mu.Unlock()
	_ = json.NewEncoder(conn).Encode(answer) // the client may have gone
}

func (s *supervisor) obey(r request) error {
	switch r.Do {
	case doNothing:
		return nil
	case doDamage:
		next, err := s.with(s.cuts, r.Targets, r.Damage)
		if err != nil {
			return err
		}
		return s.enact(next)
	case doHealAll:
		return errors.Join(s.enact(s.noCuts()), s.obey(request{Do: doHealDaemons}))
	case doKillDaemons:
		routers, err := s.findRouters(r.Targets)
		var daemons []*child
		for _, router := range routers {
			daemons = append(daemons, s.programs[router][daemonProgram])
		}
		s.reaper.kill(daemons)
		return err
	case doHealDaemons:
		routers, err := s.findRouters(r.Targets)
		return errors.Join(err, each(routers, func(router int) error {
			if s.programs[router][daemonProgram].life() == running {
				return nil
			}
			return s.startDaemon(router)
		}))
	}
	return fmt.Errorf("the nicmgr that started this lab cannot %q", r.Do)
}

// findRouters returns each once, or with no names, all.
func (s *supervisor) findRouters(names []string) (routers []int, err error) {
	if len(names) == 0 {
		return s.routers(), nil
	}
	for _, name := range names {
		router, err := s.net.Find(name)
		if err != nil {
			return nil, badInput("%w", err)
		}
		if !slices.Contains(routers, router) {
			routers = append(routers, router)
		}
	}
	return routers, nil
}

package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"regexp"
	"strings"
	"sync/atomic"
	"syscall"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/stats"
	"google.golang.org/grpc/status"

	"github.com/biernic/biernic/internal/base/endpoint"
	"github.com/biernic/biernic/internal/render/apifmt"
)

// A callTrace notes how far the latest call got. The code does not tell: UNAVAILABLE is a missing daemon, a lost
// connection and a dead device alike.
type callTrace struct {
	dialError      atomic.Pointer[error]
	sent, answered atomic.Bool
}

func (t *callTrace) HandleRPC(_ context.Context, event stats.RPCStats) {
	switch event.(type) {
	case *stats.Begin:
		t.answered.Store(false)
	case *stats.OutHeader:
		t.sent.Store(true)
	case *stats.InTrailer:
		t.answered.Store(true)
	}
}

func (*callTrace) TagRPC(ctx context.Context, _ *stats.RPCTagInfo) context.Context   { return ctx }
func (*callTrace) TagConn(ctx context.Context, _ *stats.ConnTagInfo) context.Context { return ctx }
func (*callTrace) HandleConn(context.Context, stats.ConnStats)                       {}

// gRPC gives these only as text.
var (
	overLimit  = regexp.MustCompile(`larger than max \((\d+) vs\. (\d+)\)`)
	tlsProblem = regexp.MustCompile(`x509: [^"\\]*|remote error: tls: [^"\\]*|tls: first record[^"\\]*`)
)

// explain turns the error of a call into one line for a user. Other errors stay as they are.
func (f *clientFlags) explain(err error, trace *callTrace, e *endpoint.Endpoint) error {
	s, fromCall := status.FromError(err)
	if err == nil || !fromCall {
		return err
	}
	text, doubt := apifmt.Clean(s.Message()), ""
	if f.changes && !f.dryRun && trace.sent.Load() {
		doubt = "; the change may or may not have been made, which 'nicmgr show' tells"
	}
	switch s.Code() {
	case codes.InvalidArgument, codes.OutOfRange, codes.NotFound:
		return badInput("%s", text)
	case codes.ResourceExhausted:
		if m := overLimit.FindStringSubmatch(text); m != nil {
			return badInput("the request has %s bytes, and the daemon's limit is %s", m[1], m[2])
		}
	case codes.PermissionDenied:
		return fmt.Errorf("%s; to take over, give --election-id with that or more", text)
	case codes.DeadlineExceeded:
		return fmt.Errorf("no answer from %s within the --timeout of %v%s", f.server, f.timeout, doubt)
	case codes.Unimplemented:
		return fmt.Errorf("what listens on %s is not a nicmgr daemon, or one too old for this command", f.server)
	case codes.Unavailable:
		if trace.sent.Load() && !trace.answered.Load() {
			return fmt.Errorf("the connection to the daemon at %s was lost%s", f.server, doubt)
		}
		if !trace.sent.Load() {
			return f.unreachable(text, trace.dialError.Load(), e)
		}
	}
	return errors.New(text)
}

func (f *clientFlags) unreachable(text string, dialError *error, e *endpoint.Endpoint) error {
	switch {
	case dialError == nil && e.TLS != nil:
		if problem := tlsProblem.FindString(text); problem != "" {
			return fmt.Errorf("TLS with %s failed (%s); check --tls-cert, --tls-key and --tls-ca", f.server, strings.TrimPrefix(problem, "x509: "))
		}
		return fmt.Errorf("%s hung up during TLS; check that its authority signed --tls-cert", f.server)
	case dialError == nil && e.Network == "tcp":
		return fmt.Errorf("%s hung up; if it is a daemon with TLS, give --tls-cert, --tls-key and --tls-ca", f.server)
	case dialError == nil:
		return fmt.Errorf("%s hung up; it is not a daemon's socket, or the daemon is ending", f.server)
	}
	err := *dialError
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("no daemon is listening on %s; start 'nicmgr serve', or name another with --server", f.server)
	case errors.Is(err, fs.ErrPermission) && e.Network == "unix":
		return fmt.Errorf("no permission to use %s; run as root, or join the group that owns it", f.server)
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	return fmt.Errorf("cannot reach %s: %w", f.server, err)
}

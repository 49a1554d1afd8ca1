package gnmi

import (
	"errors"
	"io"
	"math"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	once, poll, stream = pb.SubscriptionList_ONCE, pb.SubscriptionList_POLL, pb.SubscriptionList_STREAM
	onChange, sample   = pb.SubscriptionMode_ON_CHANGE, pb.SubscriptionMode_SAMPLE

	state2, up2, down2 = peer2 + "/state/session-state", "e0 2 state/session-state=UP", "e0 2 state/session-state=DOWN"
	received, sent     = "e0 2 state/async/received-packets=", "e0 2 state/async/transmitted-packets=1152921504606846976"
	second             = uint64(time.Second)
)

var pollRequest = &pb.SubscribeRequest{Request: &pb.SubscribeRequest_Poll{Poll: &pb.Poll{}}}

func (r *rig) fail() { r.change(func() { r.sessions[0].Local.State = bfd.Down }) }

func TestOnce(t *testing.T) {
	run(t, func(t *testing.T, r *rig) {
		list := one(once, "state/session-state", &pb.Subscription{})
		list.Prefix, list.Encoding = path(peer2), pb.Encoding_JSON_IETF
		f := r.subscribe(list)
		f.expect(0, `e0 2 state/session-state=json_ietf_val "UP"`, "sync")
		if err := <-f.err; !errors.Is(err, io.EOF) {
			t.Errorf("it ends with %v", err)
		}
		list.UpdatesOnly, list.Prefix.Target = true, "nic"
		r.subscribe(list).expect(0, "sync")
		list.UpdatesOnly = false
		if n := testkit.Must(r.open(list).Recv()).GetUpdate(); n.Prefix.Target != "nic" {
			t.Errorf("the target is lost: %v", n)
		}
	})
}

func TestPoll(t *testing.T) {
	run(t, func(t *testing.T, r *rig) {
		f := r.subscribe(one(poll, state2, &pb.Subscription{}))
		f.expect(0, up2, "sync")
		testkit.Must(0, f.Send(pollRequest))
		f.expect(0, up2, "sync")
		r.change(func() { r.sessions = r.sessions[1:] })
		f.expect(time.Hour)
		testkit.Must(0, f.Send(pollRequest))
		f.expect(0, "-e0 2 state/session-state", "sync")
		testkit.Must(0, f.Send(&pb.SubscribeRequest{}))
		refused(t, <-f.err, codes.InvalidArgument, "only polls")
	})
}

func TestOnChange(t *testing.T) {
	run(t, func(t *testing.T, r *rig) {
		f := r.subscribe(one(stream, state2, &pb.Subscription{Mode: onChange, HeartbeatInterval: 10 * second}))
		testkit.Must(0, f.CloseSend())
		f.expect(0, up2, "sync")
		r.change(func() { r.sessions[2].Local.State = bfd.Down })
		f.expect(9 * time.Second)
		r.fail()
		f.expect(0, down2)
		f.expect(time.Second, down2)
		if r.reads > 0 {
			t.Errorf("the device was read %d times for no counter", r.reads)
		}

		counters := r.subscribe(one(stream, peer2+"/state/async", &pb.Subscription{Mode: onChange}))
		counters.expect(2*time.Second, sent, received+"1", "sync", received+"2", received+"3")
		r.stop()
		refused(t, <-f.err, codes.Unavailable, "stopping")
	})
}

func TestSessionsComeAndGo(t *testing.T) {
	run(t, func(_ *testing.T, r *rig) {
		list := one(stream, "bfd", &pb.Subscription{})
		list.UpdatesOnly = true
		whole, later := r.subscribe(list), r.subscribe(one(stream, ".../interface[id=e1]/.../remote-discriminator", &pb.Subscription{}))
		whole.expect(0, "sync")
		later.expect(0, "sync")

		r.change(func() { r.sessions = slices.Delete(r.sessions, 1, 3) })
		whole.expect(0, "-e0 3", "-port1.5 4", "-port1.5")
		r.change(func() { r.sessions = append(r.sessions, upSession("e1", 5)) })
		later.expect(0, "e1 5 state/remote-discriminator=105")
		r.change(func() { r.sessions[2].Remote = bfd.Packet{State: bfd.Down} })
		later.expect(0, "-e1 5 state/remote-discriminator")
	})
}

func TestSample(t *testing.T) {
	run(t, func(t *testing.T, r *rig) {
		f := r.subscribe(one(stream, state2, &pb.Subscription{Mode: sample}))
		f.expect(250*time.Millisecond, up2, "sync", up2, up2)
		r.fail()
		f.expect(0)
		f.expect(50*time.Millisecond, down2)

		f = r.subscribe(one(stream, peer2+"/state/async", &pb.Subscription{Mode: sample, SampleInterval: second, SuppressRedundant: true, HeartbeatInterval: 3 * second}))
		f.expect(3*time.Second, sent, received+"1", "sync", received+"2", received+"3", sent, received+"4")
		r.change(func() { r.broken = errors.New("the device is gone") })
		refused(t, <-f.err, codes.Unavailable, "the device is gone")

		r.subscribe(one(stream, state2, &pb.Subscription{Mode: sample, SampleInterval: math.MaxUint64})).expect(time.Second, down2, "sync")
	})
}

func TestTargetDefined(t *testing.T) {
	run(t, func(_ *testing.T, r *rig) {
		list := one(stream, peer2, &pb.Subscription{})
		list.UpdatesOnly = true
		f := r.subscribe(list)
		f.expect(9*time.Second, "sync")
		r.fail()
		f.expect(0, down2)
		f.expect(time.Second, sent, received+"2")
	})
}

func TestSlowSubscriberHoldsUpNobody(t *testing.T) {
	run(t, func(t *testing.T, r *rig) {
		const changes = 3000 // whose updates overfill gRPC's buffers
		list := one(stream, peer2+"/state/up-transitions", &pb.Subscription{Mode: onChange})
		slow, quick := r.open(list), r.subscribe(list)
		for range changes {
			synctest.Wait()
			r.change(func() { r.sessions[0].Ups++ })
		}
		if synctest.Wait(); len(quick.lines) != changes+2 {
			t.Errorf("the quick one got %d lines", len(quick.lines))
		}
		got := 0
		for last := uint64(0); last != changes+1; got++ {
			for _, u := range testkit.Must(slow.Recv()).GetUpdate().GetUpdate() {
				last = u.Val.GetUintVal()
			}
		}
		if got >= changes {
			t.Errorf("all %d updates were queued for the slow one", got)
		}
	})
}

func TestBadSubscriptions(t *testing.T) {
	run(t, func(t *testing.T, r *rig) {
		for text, list := range map[string]*pb.SubscriptionList{
			"at least one path":         {},
			"no mode 7":                 one(7, "bfd", &pb.Subscription{}),
			"no subscription mode 7":    one(stream, "bfd", &pb.Subscription{Mode: 7}),
			"sample_interval is 1ms":    one(stream, "bfd", &pb.Subscription{Mode: sample, SampleInterval: 1e6}),
			"heartbeat_interval is 1ns": one(stream, "bfd", &pb.Subscription{HeartbeatInterval: 1}),
		} {
			refused(t, <-r.subscribe(list).err, codes.InvalidArgument, text)
		}
		refused(t, <-r.subscribe(one(stream, "system", &pb.Subscription{})).err, codes.Unimplemented, "/system is not served")
		f := r.subscribe(one(stream, state2, &pb.Subscription{}))
		testkit.Must(0, f.Send(pollRequest))
		refused(t, <-f.err, codes.InvalidArgument, "no further request")
	})
}

package lab

import (
	"context"
	"fmt"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// Apply gives every router the lab's topology with a policy. If any would refuse it, none is given it.
func (l *Lab) Apply(ctx context.Context, policy *pb.Policy) (warnings []string, err error) {
	said := make([][]string, len(l.net.Nodes))
	for _, dryRun := range []bool{true, false} {
		err := each(l.routers(), func(router int) error {
			name := l.net.Nodes[router].Name
			return explain(name, l.folder.callDaemon(ctx, router, func(ctx context.Context, c pb.RouterServiceClient) error {
				response, err := c.Apply(ctx, &pb.ApplyRequest{DryRun: dryRun, Intent: l.Spec.intent(name, policy)})
				said[router] = response.GetOutcome().GetWarnings()
				return err
			}))
		})
		if err != nil {
			return nil, err
		}
	}
	for _, text := range slices.Concat(said...) {
		if !slices.Contains(warnings, text) {
			warnings = append(warnings, text)
		}
	}
	return warnings, nil
}

func explain(router string, err error) error {
	switch s := status.Convert(err); s.Code() {
	case codes.OK:
		return nil
	case codes.InvalidArgument, codes.OutOfRange:
		return badInput("router %q: %s", router, s.Message())
	case codes.Unavailable:
		return fmt.Errorf("router %q does not answer; 'nicmgr lab status' tells why, and 'heal --daemon' starts a dead daemon", router)
	default:
		return fmt.Errorf("router %q: %s", router, s.Message())
	}
}

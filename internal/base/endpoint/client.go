package endpoint

import (
	"context"
	"math"
	"net"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

// Client connects at its first call, by no proxy, and takes answers of any size. Failed, if not nil, is told why a
// connection could not be made, which gRPC keeps only as text.
func (e *Endpoint) Client(failed func(error), options ...grpc.DialOption) (*grpc.ClientConn, error) {
	target, transport := "localhost", insecure.NewCredentials()
	if e.TLS != nil {
		target, transport = e.Address, credentials.NewTLS(e.TLS)
	}
	dial := func(ctx context.Context, _ string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, e.Network, e.Address)
		if err != nil && failed != nil {
			failed(err)
		}
		return conn, err
	}
	return grpc.NewClient("passthrough:///"+target, append(options,
		grpc.WithTransportCredentials(transport), grpc.WithContextDialer(dial), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)))...)
}

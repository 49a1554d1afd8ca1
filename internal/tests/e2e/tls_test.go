package e2e

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// An identity is a certificate for 127.0.0.1 and its key.
type identity struct {
	tls.Certificate
	certFile, keyFile string
}

// newIdentity makes an authority if there is no signer.
func newIdentity(t *testing.T, name string, signer *identity) *identity {
	t.Helper()
	public, key, err := ed25519.GenerateKey(rand.Reader)
	testkit.Check(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{{127, 0, 0, 1}},
		NotBefore: time.Now().Add(-24 * time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		IsCA: signer == nil, BasicConstraintsValid: true,
	}
	if signer == nil {
		signer = &identity{Certificate: tls.Certificate{Leaf: template, PrivateKey: key}}
	}
	der := testkit.Must(x509.CreateCertificate(rand.Reader, template, signer.Leaf, public, signer.PrivateKey))
	file := func(kind string, der []byte) string {
		return testkit.TempFile(t, name+".pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	id := &identity{certFile: file("CERTIFICATE", der), keyFile: file("PRIVATE KEY", testkit.Must(x509.MarshalPKCS8PrivateKey(key)))}
	id.Certificate = testkit.Must(tls.LoadX509KeyPair(id.certFile, id.keyFile))
	return id
}

func (id *identity) flags(trusted *identity) []string {
	return []string{"--tls-cert", id.certFile, "--tls-key", id.keyFile, "--tls-ca", trusted.certFile}
}

func TestMutualTLS(t *testing.T) {
	t.Parallel()
	// With the same name, or a client would not even offer the stranger's certificate.
	ours, theirs := newIdentity(t, "authority", nil), newIdentity(t, "authority", nil)
	client, stranger := newIdentity(t, "client", ours), newIdentity(t, "stranger", theirs)
	r := newRouter(t)
	r.start(append(newIdentity(t, "daemon", ours).flags(ours), "--listen", "tcp:127.0.0.1:0", "--metrics", "tcp:127.0.0.1:0")...)
	server, metrics := r.addresses()[1], "https://"+strings.TrimPrefix(r.addresses()[2], "tcp:")+"/metrics"
	apply := func(flags ...string) *testkit.Process {
		return r.nicmgr(slices.Concat([]string{"apply", "--tables", handWritten, "--server", server}, flags)...)
	}

	apply(stranger.flags(ours)...).Fails(1, server, "TLS", "--tls-cert")
	apply(client.flags(theirs)...).Fails(1, server, "unknown authority", "--tls-ca")
	apply("--insecure").Fails(1, server, "--tls-cert")
	apply().Fails(2, "mutual TLS")

	config := &tls.Config{RootCAs: x509.NewCertPool()}
	config.RootCAs.AddCert(ours.Leaf)
	conn := testkit.Must(grpc.NewClient("passthrough:///"+strings.TrimPrefix(server, "tcp:"), grpc.WithTransportCredentials(credentials.NewTLS(config))))
	defer conn.Close()
	if _, err := pb.NewRouterServiceClient(conn).GetStatus(r.ctx(), &pb.GetStatusRequest{}); err == nil {
		t.Error("a client without a certificate was served")
	}
	if _, err := get(metrics, &http.Transport{TLSClientConfig: config.Clone()}); err == nil {
		t.Error("a client without a certificate got the metrics")
	}
	if generation := r.status().Generation; generation != 0 {
		t.Errorf("refused clients made %d changes", generation)
	}

	testkit.Contains(t, apply(client.flags(ours)...).Succeeds(), "generation 1")
	config = &tls.Config{RootCAs: config.RootCAs, Certificates: []tls.Certificate{client.Certificate}}
	text, err := get(metrics, &http.Transport{TLSClientConfig: config})
	testkit.Check(t, err)
	testkit.Contains(t, text, "biernic_intent_generation 1")
	r.stop(syscall.SIGTERM)
	r.log()
}

func TestPlainTCP(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.start("--listen", "tcp:127.0.0.1:0", "--insecure")
	wantRow(t, r.nicmgr("show", "device", "--server", r.addresses()[1], "--insecure").Succeeds(), "state", "unconfigured")

	// The state folder is taken, so even a daemon that let these flags pass would stop before it listened.
	r.serve("--listen", "tcp:127.0.0.1:0").Fails(2, "mutual TLS", "--insecure")
	r.serve("--listen", "tcp:0.0.0.0:0", "--insecure").Fails(2, "only for loopback")
	r.serve("--metrics", "tcp::0", "--insecure").Fails(2, "only for loopback")
}

package spoll_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// tlsPair returns two ends that have yet to shake hands.
func tlsPair(t *testing.T) (server, client *tls.Conn) {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{DNSNames: []string{"test"}, NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	require.NoError(t, err)
	certificate, err := x509.ParseCertificate(der)
	require.NoError(t, err)
	roots := x509.NewCertPool()
	roots.AddCert(certificate)

	near, far := net.Pipe()
	t.Cleanup(func() { assert.NoError(t, errors.Join(near.Close(), far.Close())) }) // before the poller's, which would linger
	require.NoError(t, far.SetDeadline(time.Now().Add(20*time.Second)))
	return tls.Server(near, &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}}),
		tls.Client(far, &tls.Config{RootCAs: roots, ServerName: "test"})
}

// A veiled connection hides that it has a handshake, and tells of each CloseWrite.
type veiled struct {
	net.Conn
	tried chan error
}

func (c veiled) CloseWrite() error {
	err := c.Conn.(*tls.Conn).CloseWrite()
	c.tried <- err
	return err
}

func TestCloseWriteBeforeATLSHandshakeReachesThePeer(t *testing.T) {
	p, tried := newPoller(t), make(chan error, 2)
	server, client := tlsPair(t)
	c, err := p.Register(veiled{server, tried})
	require.NoError(t, err)
	require.NoError(t, c.CloseWrite())
	require.Error(t, <-tried, "the client has yet to say hello")
	assert.Empty(t, readAll(t, client))
	const text = "reading goes on"
	send(t, client, text)
	assert.Equal(t, text, readAll(t, io.LimitReader(blocking{c}, int64(len(text)))))
}

type stubborn struct{ net.Conn }

func (stubborn) Write([]byte) (int, error) { return 0, nil }
func (stubborn) CloseWrite() error         { return assert.AnError }

func TestACloseWriteThatFailsInTheFallbackIsReportedByLaterCalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _ := net.Pipe()
		c, err := newPoller(t).Register(stubborn{near})
		require.NoError(t, err)
		require.NoError(t, c.CloseWrite())
		synctest.Wait()
		_, err = c.TryWrite([]byte("x"))
		assert.ErrorIs(t, err, assert.AnError)
		assert.ErrorIs(t, c.CloseWrite(), assert.AnError)
	})
}

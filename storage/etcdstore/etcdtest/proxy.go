package etcdtest

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/stretchr/testify/require"
)

// Link is a TCP proxy in front of a member, with which a test can delay or lose traffic.
type Link struct {
	// URL is the client URL that leads through the proxy.
	URL string
	// While a test has locked Requests or Answers, traffic in that direction is held back.
	Requests, Answers sync.RWMutex
	// Delay is added to each read in either direction, in nanoseconds.
	Delay atomic.Int64

	mu      sync.Mutex
	sockets []net.Conn
}

// Link starts a proxy to the member, which is closed when the test ends.
func (m *Member) Link() *Link {
	m.t.Helper()
	listener, err := new(net.ListenConfig).Listen(m.t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(m.t, err)
	l := &Link{URL: "http://" + listener.Addr().String()}
	m.t.Cleanup(func() {
		require.NoError(m.t, listener.Close())
		l.Cut()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			member, err := new(net.Dialer).DialContext(context.Background(), "tcp", m.Address)
			if err != nil {
				_ = client.Close() // The client tries again.
				continue
			}
			l.mu.Lock()
			l.sockets = append(l.sockets, client, member)
			l.mu.Unlock()
			go l.forward(client, member, &l.Requests)
			go l.forward(member, client, &l.Answers)
		}
	}()
	return l
}

func (l *Link) forward(from, to net.Conn, hold *sync.RWMutex) {
	defer func() { _ = to.Close() }() // It may have been cut.
	buffer := make([]byte, 32<<10)
	for {
		size, err := from.Read(buffer)
		if err == nil {
			time.Sleep(time.Duration(l.Delay.Load()))
			hold.RLock()
			_, err = to.Write(buffer[:size])
			hold.RUnlock()
		}
		if err != nil {
			return
		}
	}
}

// Cut closes the open connections, and so loses the traffic that is held back.
func (l *Link) Cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, socket := range l.sockets {
		_ = socket.Close() // Either end may have closed it.
	}
	l.sockets = nil
}

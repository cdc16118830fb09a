package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"syscall"
	"time"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/wire"
)

const (
	maxConnections   = 1000
	handshakeTimeout = 10 * time.Second
	// acceptRetryDelay is the wait after Accept fails, as it may for lack of file descriptors.
	acceptRetryDelay = 100 * time.Millisecond
	// timeoutCheckInterval is how often connections are checked for timeouts and for clients that have disconnected.
	timeoutCheckInterval = 100 * time.Millisecond
)

// listener accepts SQL connections. It keeps track of the open ones, so that it can limit, time out and close them.
type listener struct {
	net.Listener
	log *slog.Logger

	mu sync.Mutex
	// sockets are keyed by connection id, which vitess counts from 1 in the order of Accept.
	sockets map[uint32]*wire.Socket
	// filters are those of the connections that have been authenticated.
	filters  map[uint32]*wire.Filter
	lastID   uint32
	refused  uint64
	draining bool
	open     sync.WaitGroup
}

func listen(address *net.TCPAddr, log *slog.Logger) (*listener, error) {
	inner, err := net.ListenTCP("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf(
			"%s is taken: stop the program that listens there, or choose another port with --listen", address)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: choose another address with --listen", err)
	}
	return &listener{
		Listener: inner, log: log, sockets: map[uint32]*wire.Socket{}, filters: map[uint32]*wire.Filter{},
	}, nil
}

// Accept fails only once the listener is closed, as vitess stops at the first error.
func (l *listener) Accept() (net.Conn, error) {
	for {
		accepted, err := l.Listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil, err
		}
		if err != nil {
			l.log.Warn("cannot accept a connection", "error", err)
			time.Sleep(acceptRetryDelay)
			continue
		}

		socket := &wire.Socket{Conn: accepted}
		_ = socket.SetDeadline(time.Now().Add(handshakeTimeout)) // On a broken socket the handshake fails anyway.
		if l.admit(socket) {
			return socket, nil
		}

		refusal := sqlerr.TooManyConnections.New("Too many connections: the limit is %d", maxConnections)
		_, err = socket.Write(wire.Packet(0, wire.ErrorPayload(refusal)))
		l.log.Warn("refused a connection", "limit", maxConnections, "error", errors.Join(err, socket.Close()))
	}
}

// admit registers a new connection, unless the limit has been reached.
func (l *listener) admit(socket *wire.Socket) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.sockets) >= maxConnections {
		l.refused++
		return false
	}
	l.lastID++
	l.sockets[l.lastID] = socket
	l.open.Add(1)
	return true
}

func (l *listener) socket(id uint32) *wire.Socket {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.sockets[id]
}

// finishHandshake registers the filter of an authenticated connection, and lifts the deadline of its handshake.
func (l *listener) finishHandshake(id uint32, filter *wire.Filter) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.draining {
		return sqlerr.ShuttingDown.New("Server shutdown in progress")
	}
	l.filters[id] = filter
	return l.sockets[id].SetDeadline(time.Time{})
}

// enforceTimeouts closes the connections whose clients keep them waiting too long, until the context ends.
func (l *listener) enforceTimeouts(ctx context.Context) {
	ticker := time.NewTicker(timeoutCheckInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			l.closeOverdue()
		}
	}
}

func (l *listener) closeOverdue() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for id, filter := range l.filters {
		filter.Tick()
		if socket := l.sockets[id]; socket.Overdue() {
			err := socket.Close()
			l.log.Debug("a connection timed out", "connection", id, "error", err)
		}
	}
}

func (l *listener) remove(id uint32) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.sockets, id)
	delete(l.filters, id)
	l.open.Done()
}

// kill closes one connection, if it is open.
func (l *listener) kill(id uint32) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if socket := l.sockets[id]; socket != nil {
		return socket.Close()
	}
	return nil
}

func (l *listener) killAll() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, socket := range l.sockets {
		_ = socket.Close() // This fails only if the socket is already closed.
	}
}

// drain makes each connection end at its next read, and waits until all have ended.
func (l *listener) drain() {
	l.mu.Lock()
	l.draining = true
	for _, socket := range l.sockets {
		socket.Drain()
	}
	l.mu.Unlock()
	l.open.Wait()
}

type connectionCounts struct{ open, accepted, refused uint64 }

func (l *listener) counts() connectionCounts {
	l.mu.Lock()
	defer l.mu.Unlock()
	return connectionCounts{open: uint64(len(l.sockets)), accepted: uint64(l.lastID), refused: l.refused}
}

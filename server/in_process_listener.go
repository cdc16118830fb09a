package server

import (
	"context"
	"errors"
	"net"
	"sync"

	"google.golang.org/grpc/test/bufconn"
)

// pipeBytes is the buffer size of an in-memory connection. Without a buffer, both ends of a TLS handshake could block
// on a write.
const pipeBytes = 64 << 10

// inProcessListener wraps the SQL listener so that it also accepts connections from within the process. The timeline
// page uses those. They go through the same handshake, limits and accounts as any other connection, and appear to come
// from the browser's address.
type inProcessListener struct {
	net.Listener
	incoming  chan acceptResult
	closed    chan struct{}
	closeOnce sync.Once
}

// acceptResult is what one call of Accept returns.
type acceptResult struct {
	socket net.Conn
	err    error
}

func newInProcessListener(network net.Listener) *inProcessListener {
	l := &inProcessListener{Listener: network, incoming: make(chan acceptResult), closed: make(chan struct{})}
	go l.forwardNetworkConnections()
	return l
}

// forwardNetworkConnections passes on what the wrapped listener accepts, until that is closed.
func (l *inProcessListener) forwardNetworkConnections() {
	for {
		socket, err := l.Listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err := l.deliver(context.Background(), acceptResult{socket, err}); err != nil {
			return
		}
	}
}

// deliver hands a connection to Accept. If it cannot, it closes the connection.
func (l *inProcessListener) deliver(ctx context.Context, result acceptResult) (err error) {
	select {
	case l.incoming <- result:
		return nil
	case <-l.closed:
		err = net.ErrClosed
	case <-ctx.Done():
		err = ctx.Err()
	}
	if result.socket != nil {
		err = errors.Join(err, result.socket.Close())
	}
	return err
}

func (l *inProcessListener) Accept() (net.Conn, error) {
	select {
	case result := <-l.incoming:
		return result.socket, result.err
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *inProcessListener) Close() error {
	l.closeOnce.Do(func() { close(l.closed) })
	return l.Listener.Close()
}

// dial opens an in-memory connection, which the server sees as coming from the given address.
func (l *inProcessListener) dial(ctx context.Context, from net.Addr) (net.Conn, error) {
	pipes := bufconn.Listen(pipeBytes)
	defer func() { _ = pipes.Close() }() // Closing it cannot fail.

	serverEnd := make(chan acceptResult, 1)
	go func() {
		socket, err := pipes.Accept()
		serverEnd <- acceptResult{connFrom{socket, from}, err}
	}()
	clientEnd, err := pipes.Dial()
	if err != nil {
		return nil, err
	}
	return clientEnd, l.deliver(ctx, <-serverEnd)
}

// connFrom is a connection that reports another remote address than its own.
type connFrom struct {
	net.Conn
	from net.Addr
}

func (c connFrom) RemoteAddr() net.Addr { return c.from }

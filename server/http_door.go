package server

import (
	"context"
	"errors"
	"net"
	"sync"

	"google.golang.org/grpc/test/bufconn"
)

// pipeBytes is the buffer of a connection in memory. With none, both ends of a TLS handshake could wait to write.
const pipeBytes = 64 << 10

// door is a listener that also takes connections from within the process. Those go through the same handshake, limits
// and accounts as any other, under the address of the browser that they serve.
type door struct {
	net.Listener
	arrivals chan arrival
	closed   chan struct{}
	once     sync.Once
}

type arrival struct {
	socket net.Conn
	err    error
}

func newDoor(outer net.Listener) *door {
	d := &door{Listener: outer, arrivals: make(chan arrival), closed: make(chan struct{})}
	go func() {
		for {
			socket, err := outer.Accept()
			if errors.Is(err, net.ErrClosed) || d.bring(context.Background(), arrival{socket, err}) != nil {
				return
			}
		}
	}()
	return d
}

// bring hands an arrival to Accept, or closes it.
func (d *door) bring(ctx context.Context, a arrival) (err error) {
	select {
	case d.arrivals <- a:
		return nil
	case <-d.closed:
		err = net.ErrClosed
	case <-ctx.Done():
		err = ctx.Err()
	}
	if a.socket != nil {
		err = errors.Join(err, a.socket.Close())
	}
	return err
}

func (d *door) Accept() (net.Conn, error) {
	select {
	case a := <-d.arrivals:
		return a.socket, a.err
	case <-d.closed:
		return nil, net.ErrClosed
	}
}

func (d *door) Close() error {
	d.once.Do(func() { close(d.closed) })
	return d.Listener.Close()
}

func (d *door) dial(ctx context.Context, from net.Addr) (net.Conn, error) {
	pipes, accepted := bufconn.Listen(pipeBytes), make(chan arrival, 1)
	defer func() { _ = pipes.Close() }() // It cannot fail.
	go func() {
		socket, err := pipes.Accept()
		accepted <- arrival{relocatedConn{socket, from}, err}
	}()
	near, err := pipes.Dial()
	if err == nil {
		err = d.bring(ctx, <-accepted)
	}
	return near, err
}

// relocatedConn is a connection that seems to come from another address.
type relocatedConn struct {
	net.Conn
	from net.Addr
}

func (c relocatedConn) RemoteAddr() net.Addr { return c.from }

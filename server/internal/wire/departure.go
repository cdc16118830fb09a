package wire

import (
	"bufio"
	"errors"
	"net"
	"sync"
	"syscall"
)

// departureWatch notices a client that leaves while its statement runs. Only a read can tell, and that takes a
// goroutine. So one is started only for a statement that two ticks in a row have found running.
type departureWatch struct {
	socket *Socket
	in     *bufio.Reader
	onGone func()

	mu sync.Mutex
	// armed is set while nobody else reads from in, and ticked once a tick has found it so.
	armed, ticked bool
	// finished is nil unless the goroutine was started, and is closed when that ends.
	finished chan struct{}
}

func (w *departureWatch) arm() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.armed = true
	w.ticked = false
}

// disarm returns once the caller may read again.
func (w *departureWatch) disarm() {
	w.mu.Lock()
	finished := w.finished
	w.armed = false
	w.finished = nil
	w.mu.Unlock()
	if finished != nil {
		w.socket.interruptReads()
		<-finished
		w.socket.resumeReads()
	}
}

func (w *departureWatch) tick() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.armed && w.ticked && w.finished == nil {
		w.finished = make(chan struct{})
		go w.awaitDeparture(w.finished)
	}
	w.ticked = true
}

// awaitDeparture looks past whatever the client has sent ahead, such as COM_QUIT, and consumes none of it.
func (w *departureWatch) awaitDeparture(finished chan<- struct{}) {
	defer close(finished)
	w.socket.reads.setLimit(0)
	var err error
	for err == nil {
		_, err = w.in.Peek(w.in.Buffered() + 1)
	}
	failure, isNetwork := errors.AsType[net.Error](err)
	interrupted := isNetwork && failure.Timeout() && !errors.Is(err, syscall.ETIMEDOUT)
	if !interrupted && !errors.Is(err, bufio.ErrBufferFull) {
		w.onGone()
	}
}

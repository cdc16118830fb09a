package wire

import (
	"bufio"
	"errors"
	"net"
	"sync"
	"syscall"
)

// disconnectWatcher notices a client that disconnects while its statement runs. That takes a blocking read, and so a
// goroutine. To keep short statements cheap, one is started only when two ticks in a row find the statement running.
type disconnectWatcher struct {
	socket       *Socket
	in           *bufio.Reader
	onDisconnect func()

	mu sync.Mutex
	// armed is set while the connection's own goroutine is not reading. ticked is set by the first tick after that.
	armed, ticked bool
	// finished is nil unless the goroutine was started, and is closed when that ends.
	finished chan struct{}
}

func (w *disconnectWatcher) arm() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.armed = true
	w.ticked = false
}

// disarm stops the goroutine, if there is one, and returns once the caller may read again.
func (w *disconnectWatcher) disarm() {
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

func (w *disconnectWatcher) tick() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.armed && w.ticked && w.finished == nil {
		w.finished = make(chan struct{})
		go w.awaitDisconnect(w.finished)
	}
	w.ticked = true
}

// awaitDisconnect blocks until a read fails. It peeks past whatever the client has already sent, such as COM_QUIT, and
// consumes none of it.
func (w *disconnectWatcher) awaitDisconnect(finished chan<- struct{}) {
	defer close(finished)
	w.socket.reads.setLimit(0)
	var err error
	for err == nil {
		_, err = w.in.Peek(w.in.Buffered() + 1)
	}

	failure, isNetwork := errors.AsType[net.Error](err)
	interrupted := isNetwork && failure.Timeout() && !errors.Is(err, syscall.ETIMEDOUT)
	if !interrupted && !errors.Is(err, bufio.ErrBufferFull) {
		w.onDisconnect()
	}
}

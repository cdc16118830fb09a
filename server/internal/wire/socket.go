package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net"
	"sync/atomic"
	"time"
)

// Timeouts bound how long the server waits for a client. Zero is no bound.
type Timeouts struct {
	// Idle is the wait for a command, Read for more of a command or a file, and Write for the client to take a result.
	Idle, Read, Write time.Duration
}

const (
	// clientInteractive is the capability with which a client asks for interactive_timeout. Vitess drops it.
	clientInteractive = 1 << 10
	// maxLoginBytes bounds what a client may send before it is authenticated.
	maxLoginBytes = 1 << 20
	// writeChunkBytes is how much a slow client must take within each write timeout.
	writeChunkBytes = 64 << 10
)

// Socket is a client's connection, below TLS. It notes how long each read and write may take, and leaves it to
// [Socket.Overdue] to notice one that takes longer. A deadline of the runtime would wake a thread for each statement.
type Socket struct {
	net.Conn
	reads, writes stopwatch
	draining      atomic.Bool

	// loggedIn ends the attention to the handshake.
	loggedIn   bool
	loginBytes int
	// firstBytes holds a header and the lower half of the client's capabilities, which come in the clear.
	firstBytes [headerSize + 2]byte
	writeCount int
}

// Read implements [net.Conn].
func (s *Socket) Read(into []byte) (int, error) {
	s.reads.start()
	n, err := s.Conn.Read(into)
	s.reads.stop()
	if s.loggedIn {
		return n, err
	}
	copy(s.firstBytes[min(s.loginBytes, len(s.firstBytes)):], into[:n])
	s.loginBytes += n
	if s.loginBytes > maxLoginBytes {
		return 0, errors.New("the handshake is too long")
	}
	return n, err
}

// Write implements [net.Conn].
func (s *Socket) Write(data []byte) (written int, err error) {
	if !s.loggedIn {
		// Vitess writes the header of its greeting, and then the rest.
		s.writeCount++
		if s.writeCount == 2 {
			data = offerInteractive(data)
		}
	}
	defer s.writes.stop()
	for written < len(data) && err == nil {
		s.writes.start()
		var n int
		n, err = s.Conn.Write(data[written:min(len(data), written+writeChunkBytes)])
		written += n
	}
	return written, err
}

// offerInteractive adds a capability to a greeting, since some clients ask only for those that are offered.
func offerInteractive(greeting []byte) []byte {
	// Between the server's version and its capabilities lie the connection's id, part of the salt, and a filler.
	const gap = 4 + 8 + 1
	greeting = bytes.Clone(greeting)
	_, afterVersion, _ := bytes.Cut(greeting, []byte{0})
	if len(afterVersion) >= gap+2 {
		capabilities := afterVersion[gap:]
		binary.LittleEndian.PutUint16(capabilities, binary.LittleEndian.Uint16(capabilities)|clientInteractive)
	}
	return greeting
}

// Interactive reports whether the client said in its handshake that a person types its statements.
func (s *Socket) Interactive() bool {
	return binary.LittleEndian.Uint16(s.firstBytes[headerSize:])&clientInteractive != 0
}

// Overdue reports whether a read or a write has waited past its timeout. Any goroutine may ask.
func (s *Socket) Overdue() bool { return s.reads.overdue() || s.writes.overdue() }

// Drain makes the current read and all later ones fail. Any goroutine may call it.
func (s *Socket) Drain() {
	s.draining.Store(true)
	s.interruptReads()
}

func (s *Socket) interruptReads() {
	_ = s.SetReadDeadline(time.Unix(1, 0)) // A closed socket needs none.
}

// resumeReads undoes interruptReads, unless the socket is being drained.
func (s *Socket) resumeReads() {
	_ = s.SetReadDeadline(time.Time{}) // On a closed socket the next read fails anyway.
	if s.draining.Load() {
		s.interruptReads()
	}
}

// clockStart is the origin of the times in stopwatches.
var clockStart = time.Now()

// stopwatch times one operation after another. Its fields are durations, and zero stands for none.
type stopwatch struct {
	limit, due atomic.Int64
}

func (w *stopwatch) setLimit(limit time.Duration) { w.limit.Store(int64(limit)) }

func (w *stopwatch) start() {
	if limit := w.limit.Load(); limit > 0 {
		w.due.Store(int64(time.Since(clockStart)) + limit)
	}
}

func (w *stopwatch) stop() { w.due.Store(0) }

func (w *stopwatch) overdue() bool {
	now := int64(time.Since(clockStart))
	due := w.due.Load()
	return due != 0 && now > due
}

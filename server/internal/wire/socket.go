package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net"
	"sync/atomic"
	"time"
)

// Timeouts bound how long the server waits for a client. Zero means no limit.
type Timeouts struct {
	// Idle is the wait for a command, Read that for more of a command or a file, and Write that for the client to
	// receive a result.
	Idle, Read, Write time.Duration
}

const (
	// clientInteractive is the capability with which a client asks for interactive_timeout. vitess ignores it.
	clientInteractive = 1 << 10
	// maxLoginBytes bounds what a client may send before it is authenticated.
	maxLoginBytes = 1 << 20
	// writeChunkBytes is how much a slow client must receive within each write timeout.
	writeChunkBytes = 64 << 10
)

// Socket is a client's connection, below TLS. It records when each read and write is due, and the server polls
// [Socket.Overdue] to find one that is late. A deadline on the socket itself would wake a thread for each statement.
type Socket struct {
	net.Conn
	reads, writes operationTimer
	draining      atomic.Bool

	// The remaining fields follow the handshake, and are not updated once loggedIn is set.
	loggedIn   bool
	loginBytes int
	// firstBytes holds a header and the lower half of the client's capabilities, which are never encrypted.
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
		// vitess writes the header of its greeting, and then the rest.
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
	_ = s.SetReadDeadline(time.Unix(1, 0)) // This fails only on a closed socket, whose reads fail anyway.
}

// resumeReads undoes interruptReads, unless the socket is being drained.
func (s *Socket) resumeReads() {
	_ = s.SetReadDeadline(time.Time{}) // On a closed socket the next read fails anyway.
	if s.draining.Load() {
		s.interruptReads()
	}
}

// clockStart is the origin of the times in an operationTimer.
var clockStart = time.Now()

// operationTimer times one read or write after another. Its fields are durations, and zero means none.
type operationTimer struct {
	limit, due atomic.Int64
}

func (w *operationTimer) setLimit(limit time.Duration) { w.limit.Store(int64(limit)) }

func (w *operationTimer) start() {
	if limit := w.limit.Load(); limit > 0 {
		w.due.Store(int64(time.Since(clockStart)) + limit)
	}
}

func (w *operationTimer) stop() { w.due.Store(0) }

func (w *operationTimer) overdue() bool {
	now := int64(time.Since(clockStart))
	due := w.due.Load()
	return due != 0 && now > due
}

package wire

import "time"

// Timeouts bound how long the server waits for a client. Zero is no bound.
type Timeouts struct {
	// Idle is the wait for a command, Read for more of a command or a file, and Write for the client to take a result.
	Idle, Read, Write time.Duration
}

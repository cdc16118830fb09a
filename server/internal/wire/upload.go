package wire

import (
	"io"

	"github.com/dolthub/vitess/go/mysql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// RequestFile asks the client for the file of a LOAD DATA LOCAL. The caller must first flush vitess's buffer, and
// must close the file before the statement ends.
//
// vitess's own reader takes a lost connection for the end of the file, so it would let part of a file be committed.
func (f *Filter) RequestFile(name string) (io.ReadCloser, error) {
	f.watcher.disarm()
	f.socket.reads.setLimit(f.timeouts.Read)
	if err := f.send(append([]byte{mysql.LocalInfilePacket}, name...)); err != nil {
		return nil, err
	}
	return &upload{filter: f}, nil
}

// upload reads a file from the client, who sends it as a series of messages that ends with an empty one.
type upload struct {
	filter *Filter
	// left counts the unread bytes of the current packet, and continues is set if its message goes on in the next.
	left      int
	continues bool
	// err is io.EOF once the whole file has been read.
	err error
}

func (u *upload) Read(into []byte) (int, error) {
	for u.left == 0 && u.err == nil {
		u.nextPacket()
	}
	if u.err != nil {
		return 0, u.err
	}
	n, err := u.filter.in.Read(into[:min(len(into), u.left)])
	u.left -= n
	if err != nil {
		u.fail()
	}
	return n, u.err
}

func (u *upload) nextPacket() {
	u.filter.commandBytes = 0 // A file is not held in memory, so it has no limit.
	length, err := u.filter.acceptHeader()
	switch {
	case err != nil:
		u.fail()
	case length == 0 && !u.continues:
		u.err = io.EOF
		u.filter.watcher.arm()
	default:
		u.left = length
		u.continues = length == mysql.MaxPacketSize
	}
}

func (u *upload) fail() {
	u.err = sqlerr.Interrupted.New("The connection was lost before the end of the file")
	u.filter.EndAfterReply()
	u.filter.events.Disconnected()
}

// Close reads the rest of the file, which the client sends even if the statement has failed.
func (u *upload) Close() error {
	_, err := io.Copy(io.Discard, u)
	return err
}

package catalog

import "github.com/meanwhiledb/meanwhile/storage"

// watched is a transaction's snapshot, some of whose reads may fail while others work. It remembers the
// failure, since go-mysql-server takes some for the absence of a table, and stops reading once a LIMIT is met.
type watched struct {
	storage.Snapshot
	failure *error
}

// ReadFailure returns why a read of the running statement failed, or nil. Its answer is then not to be trusted.
func (tx *Tx) ReadFailure() error { return tx.readFailure }

func (w watched) note(err error) error {
	if err != nil {
		*w.failure = err
	}
	return err
}

func (w watched) Get(key []byte) ([]byte, error) {
	value, err := w.Snapshot.Get(key)
	return value, w.note(err)
}

func (w watched) Scan(span storage.Span, direction storage.Direction) storage.Iterator {
	return &watchedIterator{Iterator: w.Snapshot.Scan(span, direction), of: w}
}

// watchedIterator closes as soon as it ends, to learn why.
type watchedIterator struct {
	storage.Iterator
	of     watched
	closed bool
	err    error
}

func (it *watchedIterator) Next() bool {
	if !it.closed && !it.Iterator.Next() {
		it.err = it.Close()
	}
	return !it.closed
}

func (it *watchedIterator) Close() error {
	if it.closed {
		return it.err
	}
	it.closed = true
	return it.of.note(it.Iterator.Close())
}

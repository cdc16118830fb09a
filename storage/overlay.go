package storage

import "bytes"

// Overlay is a reader that shows the writes of a buffer on top of another reader.
type Overlay struct {
	Base   Reader
	Writes *Buffer
}

// Get implements [Reader].
func (o Overlay) Get(key []byte) ([]byte, error) {
	if value, written := o.Writes.Lookup(key); written {
		return value, nil
	}
	return o.Base.Get(key)
}

// Scan implements [Reader].
func (o Overlay) Scan(span Span, direction Direction) Iterator {
	upper := o.Writes.scan(span, direction)
	if !upper.Next() {
		_ = upper.Close() // A buffer's iterator has no errors.
		return o.Base.Scan(span, direction)
	}
	return &mergeIterator{
		upper: upper, lower: o.Base.Scan(span, direction), direction: direction,
		upperValid: true, lowerUsed: true,
	}
}

// mergeIterator merges a scan of the write buffer (upper) with a scan of the base (lower). Where both have a key, the
// upper one wins, and a deletion in it hides the key.
type mergeIterator struct {
	upper bufferIterator
	lower Iterator
	// An iterator is valid while it is positioned on a key.
	upperValid, lowerValid bool
	// An iterator is used if it is on the current key, so that Next must advance it.
	upperUsed, lowerUsed bool
	direction            Direction
}

func (m *mergeIterator) Next() bool {
	for {
		if m.upperUsed {
			m.upperValid = m.upper.Next()
		}
		if m.lowerUsed {
			m.lowerValid = m.lower.Next()
		}

		m.upperUsed, m.lowerUsed = m.upperValid, m.lowerValid
		if m.upperValid && m.lowerValid {
			order := bytes.Compare(m.upper.Key(), m.lower.Key())
			if m.direction == Descending {
				order = -order
			}
			m.upperUsed, m.lowerUsed = order <= 0, order >= 0
		}

		if !m.upperUsed {
			return m.lowerUsed
		}
		if m.upper.Value() != nil { // Otherwise the key is deleted, and the loop skips it.
			return true
		}
	}
}

func (m *mergeIterator) current() Iterator {
	if m.upperUsed {
		return &m.upper
	}
	return m.lower
}

func (m *mergeIterator) Key() []byte   { return m.current().Key() }
func (m *mergeIterator) Value() []byte { return m.current().Value() }

func (m *mergeIterator) Close() error {
	_ = m.upper.Close() // A buffer's iterator has no errors.
	return m.lower.Close()
}

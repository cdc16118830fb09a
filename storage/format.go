package storage

import "fmt"

// FormatVersion numbers the layout of all stored data. Every engine records it, and refuses a newer one.
// An engine that opens an older store for writing marks it with this version first.
const FormatVersion = 2

// NewerFormatError reports a store that a later release wrote.
type NewerFormatError struct {
	Store   string
	Version int
}

func (e NewerFormatError) Error() string {
	return fmt.Sprintf("the store in %s has format %d, and this release reads up to format %d: run a newer meanwhile",
		e.Store, e.Version, FormatVersion)
}

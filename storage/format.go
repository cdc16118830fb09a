package storage

import "fmt"

// FormatVersion is the version of the layout of all stored data. Every storage engine records it, and refuses a store
// with a newer one. Before it writes to an older store, it marks the store with this version.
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

// Package threshold holds the sizes at which code changes its method, but never its answer.
//
// A model that is small enough to check by brute force reaches none of them, so its tests also run with all of them
// lowered.
package threshold

import "sync/atomic"

var areLowered atomic.Bool

// Threshold is a size with two values.
type Threshold struct {
	Usual, Lowered int
}

// Value returns the one that is in force.
func (t Threshold) Value() int {
	if areLowered.Load() {
		return t.Lowered
	}
	return t.Usual
}

// Lower lowers every threshold in the process, until restore is called. It is for tests.
func Lower() (restore func()) {
	areLowered.Store(true)
	return func() { areLowered.Store(false) }
}

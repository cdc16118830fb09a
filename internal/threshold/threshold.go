// Package threshold lets tests lower the input sizes at which code switches from one algorithm to another. No threshold
// changes a result.
//
// A test that checks results by brute force uses inputs too small to reach any threshold. It therefore runs a second
// time with all thresholds lowered, to cover the algorithms for large inputs.
package threshold

import "sync/atomic"

var areLowered atomic.Bool

// Threshold is a size with a usual value, and a lower one for tests.
type Threshold struct {
	Usual, Lowered int
}

// Value returns the value that applies now.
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

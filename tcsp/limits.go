package tcsp

import (
	"errors"
	"fmt"
)

const (
	// maxRanges bounds the ranges into which an exact algorithm may split one label.
	maxRanges = 1000
	// maxSums bounds the pairs of ranges that one composition adds up. Past it, loose algorithms compose only hulls.
	maxSums = maxRanges * maxRanges
	// A cycle of disjunctions can shrink a label by one unit at a time. After an edge has been queued this often, exact
	// algorithms fail, and loose ones go on with hulls, which converge in polynomial time.
	maxExactRequeues = 10_000
	maxLooseRequeues = 64

	// maxConnected bounds the variables of a graph in which every pair has a label.
	maxConnected = 500
	// maxAddedPairs bounds the edges that one call may add.
	maxAddedPairs = 2_000_000
)

var (
	// ErrFragmented means that [PC], [DPC] or a [Dynamic] would split one constraint into more than 1,000 ranges, or
	// add up more than a million pairs of ranges in one composition. The loose algorithms never split a range.
	ErrFragmented = fmt.Errorf("path consistency fragments a constraint past the limit of %d ranges", maxRanges)

	// ErrTooLarge is wrapped by errors that name one of three limits. An algorithm that labels every pair takes 500
	// connected variables, one call may label 2,000,000 new pairs, and [PC] may propagate one label 10,000 times.
	ErrTooLarge = errors.New("the network is too large")

	errTooManyVariables = fmt.Errorf(
		"%w: labelling every pair has a limit of %d connected variables", ErrTooLarge, maxConnected)
	errTooManyPairs    = fmt.Errorf("%w: it passes the limit of %d derived pairs", ErrTooLarge, maxAddedPairs)
	errTooManyRequeues = fmt.Errorf(
		"%w: path consistency passes the limit of %d steps on one constraint", ErrTooLarge, maxExactRequeues)
)

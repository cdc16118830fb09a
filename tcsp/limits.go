package tcsp

import (
	"errors"
	"fmt"
)

const (
	maxRanges = 1000
	// maxSums bounds the work of one composition. Past it, loose algorithms compose hulls.
	maxSums = maxRanges * maxRanges
	// A cycle of disjunctions can shrink a label by one unit at a time. After so many turns, exact
	// algorithms stop, and loose ones go on with hulls, which settle in polynomial time.
	maxExactTurns = 10_000
	maxLooseTurns = 64

	maxConnected  = 500
	maxAddedPairs = 2_000_000
)

var (
	// ErrFragmented means that [PC], [DPC] or a [Dynamic] would split one constraint into more than 1,000
	// ranges, or add up more than the square of that. The loose algorithms never split a range.
	ErrFragmented = fmt.Errorf("path consistency fragments a constraint past the limit of %d ranges", maxRanges)

	// ErrTooLarge is wrapped by errors that name one of these limits: 500 variables among which every pair
	// gets a label; 2,000,000 pairs that one call gives a label to; 10,000 times that [PC] spreads one label.
	ErrTooLarge = errors.New("the network is too large")

	errTooManyVariables = fmt.Errorf("%w: labelling every pair has a limit of %d connected variables", ErrTooLarge, maxConnected)
	errTooManyPairs     = fmt.Errorf("%w: it passes the limit of %d derived pairs", ErrTooLarge, maxAddedPairs)
	errTooManyTurns     = fmt.Errorf("%w: path consistency passes the limit of %d steps on one constraint", ErrTooLarge, maxExactTurns)
)

package tcsp

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
)

// Algorithm is a variant of path consistency, under Schwalb's name for it. Each narrows the label of a pair of
// variables through a third variable, and keeps every world. None of them finds every contradiction.
type Algorithm uint8

// The algorithms. A directional one revises a pair only through a variable that was added after both of its members.
// The directional ones and PLPC keep a sparse network sparse. The others label every pair of connected variables.
const (
	PC   Algorithm = iota // Path consistency. It is the tightest, and the only one besides DPC to split ranges.
	DPC                   // Directional PC.
	ULT                   // Upper-lower tightening: it propagates only outer bounds, in rounds over all pairs.
	ULT2                  // ULT that revises only around what changed.
	DULT                  // Directional ULT.
	LPC                   // Loose path consistency: ranges are trimmed or dropped as by PC, in rounds over all pairs.
	LPC2                  // LPC that revises only around what changed, and may trim less.
	DLPC                  // Directional LPC.
	PLPC                  // Partial LPC: it revises only triangles in which two sides were constrained at the start.
)

// strategy says which triangles an algorithm revises, and when.
type strategy uint8

const (
	afterChanges strategy = iota
	inRounds
	directional
	partial
)

var (
	algorithmNames = strings.Fields("pc dpc ult ult-2 dult lpc lpc-2 dlpc plpc")
	algorithmSpecs = [...]struct {
		operator pathcons.Operator
		strategy strategy
	}{
		PC:   {pathcons.Exact, afterChanges},
		DPC:  {pathcons.Exact, directional},
		ULT:  {pathcons.Hull, inRounds},
		ULT2: {pathcons.Hull, afterChanges},
		DULT: {pathcons.Hull, directional},
		LPC:  {pathcons.Loose, inRounds},
		LPC2: {pathcons.Loose, afterChanges},
		DLPC: {pathcons.Loose, directional},
		PLPC: {pathcons.Loose, partial},
	}
)

// String returns the name, as in "ult-2".
func (a Algorithm) String() string {
	if a > PLPC {
		return fmt.Sprintf("Algorithm(%d)", uint8(a))
	}
	return algorithmNames[a]
}

// ParseAlgorithm reads a name as [Algorithm.String] writes it, in any case and with spaces around it.
func ParseAlgorithm(name string) (Algorithm, error) {
	at := slices.Index(algorithmNames, strings.ToLower(strings.TrimSpace(name)))
	if at < 0 {
		return 0, fmt.Errorf("'%.40s' is no algorithm: use %s", name, strings.Join(algorithmNames, ", "))
	}
	return Algorithm(at), nil
}

func (a Algorithm) check() error {
	_, err := ParseAlgorithm(a.String())
	return err
}

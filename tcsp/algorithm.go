package tcsp

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meanwhiledb/meanwhile/tcsp/internal/pathcons"
)

// Algorithm is a kind of path consistency, as Schwalb names them. Each narrows the constraint on a pair of
// variables by way of a third, and keeps every world. None finds every contradiction.
type Algorithm uint8

// The algorithms. Directional ones go only by way of a variable that was added after both of the pair. They
// and PLPC keep a sparse network sparse; the others label every pair of connected variables.
const (
	PC   Algorithm = iota // Path consistency. It is the tightest, and the only one besides DPC to split ranges.
	DPC                   // Directional PC.
	ULT                   // Upper-lower tightening: only the outer bounds of range sets spread, in rounds over all pairs.
	ULT2                  // ULT that revises only around what changed.
	DULT                  // Directional ULT.
	LPC                   // Loose path consistency: ranges are trimmed or dropped as by PC, in rounds over all pairs.
	LPC2                  // LPC that revises only around what changed, and may trim less.
	DLPC                  // Directional LPC.
	PLPC                  // Partial LPC: only in triangles of which two sides are constrained to begin with.
)

// course is the triangles that an algorithm visits, and when.
type course uint8

const (
	afterChanges course = iota
	inRounds
	directional
	partial
)

var (
	algorithmNames = strings.Fields("pc dpc ult ult-2 dult lpc lpc-2 dlpc plpc")
	recipes        = [...]struct {
		operator pathcons.Operator
		course   course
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

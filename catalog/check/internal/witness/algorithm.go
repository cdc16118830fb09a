package witness

import (
	"context"
	"fmt"
	"strings"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/periodic"
)

// Algorithm is a propagation algorithm that TIGHTENED can run.
type Algorithm struct {
	name string
	run  func(context.Context, *tightening) error
}

// ParseAlgorithm accepts ac, ac-pc and the names of [tcsp.ParseAlgorithm]. It ignores case and surrounding spaces.
func ParseAlgorithm(name string) (Algorithm, error) {
	switch plain := strings.ToLower(strings.TrimSpace(name)); plain {
	case "ac":
		return arcConsistency(plain, periodic.AC), nil
	case "ac-pc":
		return arcConsistency(plain, periodic.ACPC), nil
	}

	pathConsistency, err := tcsp.ParseAlgorithm(name)
	if err != nil {
		return Algorithm{}, fmt.Errorf("%w, ac, ac-pc", err)
	}
	return Algorithm{pathConsistency.String(), func(ctx context.Context, t *tightening) error {
		t.gaps = t.network.Gaps
		_, err := t.network.Tighten(ctx, pathConsistency)
		return err
	}}, nil
}

// arcConsistency wraps an algorithm that supports granularities. The network drops those, so it reads the conditions.
func arcConsistency(name string, narrow func(context.Context, tcsp.Condition) (*periodic.Network, error)) Algorithm {
	return Algorithm{name, func(ctx context.Context, t *tightening) error {
		network, err := narrow(ctx, tcsp.All(t.conditions...))
		if err == nil {
			t.gaps = network.Gaps
		}
		return err
	}}
}

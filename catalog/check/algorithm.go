package check

import (
	"context"
	"fmt"
	"strings"

	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/periodic"
)

// Algorithm is one that TIGHTENED can run.
type Algorithm struct {
	name string
	run  func(context.Context, *tightening) error
}

// ParseAlgorithm knows ac, ac-pc and the names of [tcsp.ParseAlgorithm], in any case and with spaces around them.
func ParseAlgorithm(name string) (Algorithm, error) {
	switch known := strings.ToLower(strings.TrimSpace(name)); known {
	case "ac":
		return Algorithm{known, byDomains(periodic.AC)}, nil
	case "ac-pc":
		return Algorithm{known, byDomains(periodic.ACPC)}, nil
	}
	paths, err := tcsp.ParseAlgorithm(name)
	if err != nil {
		return Algorithm{}, fmt.Errorf("%w, ac, ac-pc", err)
	}
	return Algorithm{paths.String(), func(ctx context.Context, t *tightening) error {
		t.gaps = t.network.Gaps
		_, err := t.network.Tighten(ctx, paths)
		return err
	}}, nil
}

func byDomains(narrow func(context.Context, tcsp.Condition) (*periodic.Network, error)) func(context.Context, *tightening) error {
	return func(ctx context.Context, t *tightening) error {
		network, err := narrow(ctx, tcsp.All(t.conditions...))
		if err == nil {
			t.gaps = network.Gaps
		}
		return err
	}
}

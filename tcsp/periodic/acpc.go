package periodic

import (
	"context"
	"errors"
	"maps"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// conversionInput identifies everything that the result of a conversion depends on, so that none is repeated.
type conversionInput struct {
	from               *layer
	a, b               tcsp.Shifted
	versionA, versionB int
	count              int64
}

// runACPC is the paper's AC-PC. The subproblem has a solution, and every derived bound follows from it, so no step can
// find a contradiction.
func (c *component) runACPC(ctx context.Context) error {
	if err := c.runAC(ctx); err != nil {
		return err
	}

	converted := map[conversionInput]bool{}
	periodTooLong := false
	for round := 1; ; round++ {
		for _, l := range c.layers {
			if _, err := l.counts.Tighten(ctx, tcsp.ULT2); err != nil {
				return err
			}
		}

		if !periodTooLong {
			before := maps.Clone(c.domains)
			err := c.runAC(ctx)
			periodTooLong = errors.Is(err, ErrLongPeriod)
			if periodTooLong {
				c.domains = before // Go on with these domains, which are sound without the derived bounds.
			} else if err != nil {
				return err
			}
		}

		if round == maxRounds {
			return nil
		}
		if narrowed, err := c.convertAll(ctx, converted); err != nil || !narrowed {
			return err
		}
	}
}

// convertAll converts each upper bound to every layer, including its own. It skips inputs that it has converted before.
func (c *component) convertAll(ctx context.Context, converted map[conversionInput]bool) (narrowed bool, err error) {
	values := make([]Set, len(c.instants))
	for i, instant := range c.instants {
		values[i], err = c.domains[instant.Point].translate(ctx, instant.By)
		if err != nil {
			return false, err
		}
	}

	for i, a := range c.instants {
		for j, b := range c.instants {
			for _, from := range c.layers {
				input := conversionInput{
					from: from, a: a, b: b, count: c.counts(from, a, b).High,
					versionA: c.domains[a.Point].version, versionB: c.domains[b.Point].version,
				}
				if a == b || converted[input] {
					continue
				}
				converted[input] = true
				for _, to := range c.layers {
					counts := c.counts(to, a, b)
					convert := conversion{from.scale, to.scale, values[i], values[j], input.count}
					if bound := convert.tighten(ctx, counts.High); bound < counts.High {
						counts.High = bound
						c.constrain(to, a, b, counts)
						narrowed = true
					}
				}
			}
			if err := ctx.Err(); err != nil {
				return false, err
			}
		}
	}
	return narrowed, nil
}

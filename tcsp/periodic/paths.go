package periodic

import (
	"context"
	"errors"
	"maps"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// premise is all that a conversion between two instants starts from.
type premise struct {
	from               *layer
	a, b               tcsp.Shifted
	versionA, versionB int
	count              int64
}

// narrowAll is the paper's AC-PC. Every bound that it derives follows from the group, so no step finds a contradiction.
func (c *component) narrowAll(ctx context.Context) error {
	if err := c.narrowDomains(ctx); err != nil {
		return err
	}
	converted, intricate := map[premise]bool{}, false
	for round := 1; ; round++ {
		for _, l := range c.layers {
			if _, err := l.counts.Tighten(ctx, tcsp.ULT2); err != nil {
				return err
			}
		}
		if !intricate {
			before := maps.Clone(c.domains)
			err := c.narrowDomains(ctx)
			if intricate = errors.Is(err, ErrLongPeriod); intricate {
				c.domains = before // The domains can do without the derived bounds.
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

// convertAll converts each bound to each layer, its own included, unless its premise was converted before.
func (c *component) convertAll(ctx context.Context, converted map[premise]bool) (narrowed bool, err error) {
	values := make([]Set, len(c.instants))
	for i, instant := range c.instants {
		if values[i], err = c.domains[instant.Point].plus(ctx, instant.By); err != nil {
			return false, err
		}
	}
	for i, a := range c.instants {
		for j, b := range c.instants {
			for _, from := range c.layers {
				start := premise{from, a, b, c.domains[a.Point].version, c.domains[b.Point].version, c.counts(from, a, b).High}
				if a == b || converted[start] {
					continue
				}
				converted[start] = true
				for _, to := range c.layers {
					counts := c.counts(to, a, b)
					if bound := (conversion{from.scale, to.scale, values[i], values[j], start.count}).tighten(ctx, counts.High); bound < counts.High {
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

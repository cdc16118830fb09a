package catalog

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/internal/threshold"
)

// endpoint is the start or the end of a row's period.
type endpoint struct {
	timepoint.Value
	cell any
	// witnessed is where it lies in the witness. What is false there is not certain, which takes no solver to see.
	witnessed int64
}

func (e *endpoint) isUnknown() bool { return e.Kind == timepoint.Unknown }

// extent is a period, by its endpoints.
type extent struct{ start, end *endpoint }

// chronology tells what is certain about the order of one table's endpoints. Known ones need no world.
type chronology struct {
	ctx  *sql.Context
	rows *Grouping
	// unit is Unstated unless the endpoints are TIMEPOINTs.
	unit     timepoint.Unit
	unknowns map[string]*endpoint
	// worlds is nil until an unknown is met.
	worlds *Worlds
	// answers holds some that needed the solver. It is nil without fast paths.
	answers map[comparison]bool
}

type comparison struct {
	left, right timepoint.Value
	order       timefact.Order
}

var maxComparisons = threshold.Threshold{Usual: 1 << 16, Lowered: 2}

func (g *Grouping) chronology(ctx *sql.Context) *chronology {
	c := &chronology{ctx: ctx, rows: g, unknowns: map[string]*endpoint{}}
	if fastpath.Enabled(ctx) {
		c.answers = map[comparison]bool{}
	}
	if g.table.HasTimepointPeriod() {
		c.unit = g.table.Unit
	}
	return c
}

func (c *chronology) extents(rows []sql.Row) (_ []extent, err error) {
	extents := make([]extent, len(rows))
	for i, row := range rows {
		if extents[i].start, err = c.endpoint(row[c.rows.table.Start]); err != nil {
			return nil, err
		} else if extents[i].end, err = c.endpoint(row[c.rows.table.End]); err != nil {
			return nil, err
		}
	}
	return extents, c.ctx.Err()
}

func (c *chronology) endpoint(cell any) (*endpoint, error) {
	value, err := c.unit.Read(c.ctx, cell)
	switch {
	case err != nil:
		return nil, err
	case value.Kind == timepoint.Known:
		return &endpoint{value, cell, c.unit.Count(value)}, nil
	case value.Kind != timepoint.Unknown:
		return &endpoint{value, cell, int64(value.Kind) * math.MaxInt64}, nil
	case c.unknowns[value.Name] != nil:
		return c.unknowns[value.Name], nil
	case c.worlds == nil:
		if c.worlds, err = c.rows.point.Worlds(c.ctx, c.rows.table.Database); err != nil {
			return nil, err
		}
	}
	witnessed, err := c.worlds.world.WitnessValue(value.Name)
	c.unknowns[value.Name] = &endpoint{value, cell, witnessed}
	return c.unknowns[value.Name], err
}

// certainly reports whether left lies in an order to right in every world.
func (c *chronology) certainly(left *endpoint, order timefact.Order, right *endpoint) (bool, error) {
	if !order.Allows(cmp.Compare(left.witnessed, right.witnessed)) {
		return false, nil
	} else if left.Name == right.Name || isInfinite(left.Kind) || isInfinite(right.Kind) {
		return true, nil // Both are known, or they are one unknown, or an infinity decides.
	}
	asked := comparison{left.Value, right.Value, order}
	if certain, answered := c.answers[asked]; answered {
		return certain, nil
	}
	certain, err := c.prove(asked)
	if c.answers == nil || err != nil {
		return certain, err
	}
	if len(c.answers) >= maxComparisons.Value() {
		clear(c.answers)
	}
	c.answers[asked] = certain
	return certain, nil
}

func isInfinite(kind timepoint.Kind) bool {
	return kind == timepoint.Infinity || kind == timepoint.MinusInfinity
}

func (c *chronology) prove(asked comparison) (bool, error) {
	left, leftErr := timefact.Time(c.unit, asked.left)
	right, rightErr := timefact.Time(c.unit, asked.right)
	if err := errors.Join(leftErr, rightErr); err != nil {
		return false, err
	}
	claim, err := timefact.Compare(left, asked.order, right)
	if err != nil {
		return false, err
	}
	names := slices.DeleteFunc([]string{asked.left.Name, asked.right.Name}, func(name string) bool { return name == "" })
	question, err := c.worlds.world.Ask(c.ctx, names)
	if err != nil {
		return false, err
	}
	refuted, err := question.Possible(timefact.Not(claim).Over(question.Point), c.worlds.Budget(c.ctx))
	return !refuted && err == nil, err
}

package query

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/internal/threshold"
)

// endpoint is the start or the end of a row's period.
type endpoint struct {
	timepoint.Value
	// cell is the value as the row holds it.
	cell any
	// inWitness is its value in the witness. An order that is false there is not certain, which needs no solver to see.
	inWitness int64
}

func (e *endpoint) isUnknown() bool { return e.Kind == timepoint.Unknown }

func compareInWitness(a, b *endpoint) int { return cmp.Compare(a.inWitness, b.inWitness) }

// period is the period of one row, or of several that were joined.
type period struct{ start, end *endpoint }

// endpointOrder tells what is certain about the order of one table's endpoints.
type endpointOrder struct {
	ctx    *sql.Context
	source Source
	table  *schema.Table
	// unit is Unstated unless the endpoints are TIMEPOINTs.
	unit timepoint.Unit
	// unknowns holds the endpoint of each unknown that was met, by its name.
	unknowns map[string]*endpoint
	// worlds is nil until an unknown is met, because known endpoints need no world.
	worlds *Worlds
	// answers caches the comparisons that needed the solver. It is nil when fast paths are off.
	answers map[comparison]bool
}

// comparison is the claim that left lies in an order to right.
type comparison struct {
	left, right timepoint.Value
	order       timefact.Order
}

// maxCachedAnswers is the size at which the cache of answers is emptied.
var maxCachedAnswers = threshold.Threshold{Usual: 1 << 16, Lowered: 2}

func (g *Grouping) newEndpointOrder(ctx *sql.Context) *endpointOrder {
	o := &endpointOrder{ctx: ctx, source: g.source, table: g.table, unknowns: map[string]*endpoint{}}
	if fastpath.Enabled(ctx) {
		o.answers = map[comparison]bool{}
	}
	if g.table.HasTimepointPeriod() {
		o.unit = g.table.Unit
	}
	return o
}

// periodsOf returns the period of each row.
func (o *endpointOrder) periodsOf(rows []sql.Row) ([]period, error) {
	periods := make([]period, len(rows))
	for i, row := range rows {
		start, err := o.endpointOf(row[o.table.Start])
		if err != nil {
			return nil, err
		}
		end, err := o.endpointOf(row[o.table.End])
		if err != nil {
			return nil, err
		}
		periods[i] = period{start, end}
	}
	return periods, o.ctx.Err()
}

func (o *endpointOrder) endpointOf(cell any) (*endpoint, error) {
	value, err := o.unit.Read(o.ctx, cell)
	switch {
	case err != nil:
		return nil, err
	case value.Kind == timepoint.Known:
		return &endpoint{value, cell, o.unit.Count(value)}, nil
	case value.Kind == timepoint.Infinity:
		return &endpoint{value, cell, math.MaxInt64}, nil
	case value.Kind == timepoint.MinusInfinity:
		return &endpoint{value, cell, -math.MaxInt64}, nil
	default:
		return o.unknownEndpoint(value, cell)
	}
}

func (o *endpointOrder) unknownEndpoint(value timepoint.Value, cell any) (*endpoint, error) {
	if met := o.unknowns[value.Name]; met != nil {
		return met, nil
	}
	if o.worlds == nil {
		worlds, err := o.source.Worlds(o.ctx, o.table.Database)
		if err != nil {
			return nil, err
		}
		o.worlds = worlds
	}

	inWitness, err := o.worlds.world.WitnessValue(value.Name)
	if err != nil {
		return nil, err
	}
	added := &endpoint{value, cell, inWitness}
	o.unknowns[value.Name] = added
	return added, nil
}

// certainly reports whether left lies in an order to right in every world.
func (o *endpointOrder) certainly(left *endpoint, order timefact.Order, right *endpoint) (bool, error) {
	if !order.Allows(compareInWitness(left, right)) {
		return false, nil
	}
	if left.Name == right.Name || isInfinite(left.Kind) || isInfinite(right.Kind) {
		// Both are known, or they are one unknown, or one is infinite. All worlds then agree with the witness.
		return true, nil
	}

	asked := comparison{left.Value, right.Value, order}
	if certain, cached := o.answers[asked]; cached {
		return certain, nil
	}
	certain, err := o.prove(asked)
	if o.answers == nil || err != nil {
		return certain, err
	}

	if len(o.answers) >= maxCachedAnswers.Value() {
		clear(o.answers)
	}
	o.answers[asked] = certain
	return certain, nil
}

func isInfinite(kind timepoint.Kind) bool {
	return kind == timepoint.Infinity || kind == timepoint.MinusInfinity
}

// prove asks the solver for a world in which a comparison is false, and reports whether there is none.
func (o *endpointOrder) prove(asked comparison) (bool, error) {
	left, leftErr := timefact.Time(o.unit, asked.left)
	right, rightErr := timefact.Time(o.unit, asked.right)
	if err := errors.Join(leftErr, rightErr); err != nil {
		return false, err
	}
	claim, err := timefact.Compare(left, asked.order, right)
	if err != nil {
		return false, err
	}

	// A known endpoint has no name.
	names := []string{asked.left.Name, asked.right.Name}
	names = slices.DeleteFunc(names, func(name string) bool { return name == "" })
	question, err := o.worlds.world.Ask(o.ctx, names)
	if err != nil {
		return false, err
	}
	refuted, err := question.Possible(timefact.Not(claim).Over(question.Point), o.worlds.Budget(o.ctx))
	return !refuted && err == nil, err
}

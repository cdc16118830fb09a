package schema

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// Query is the compiled query of a rule. It reads a joined row, which has the cells of each of its tables in turn.
type Query struct {
	// Filters are the conditions of the ON and WHERE clauses. A row that the query returns passes them all.
	Filters []sql.Expression
	// Named lists the unknowns that are written in the query's own text.
	Named []string
	// Fact returns the condition that the rule states for a joined row, and the unknowns in it. The condition is nil if
	// the SELECT yields NULL.
	Fact func(ctx *sql.Context, joined sql.Row) (*timefact.Condition, []string, error)
}

// Rule is a resolved rule, whose tables all exist. Like a [Formula], it runs in a session of its own, in UTC.
type Rule struct {
	Routine
	// Sources has one member for each use of a table in the query.
	Sources []*Table
	// starts holds the position at which each source's cells begin in a joined row, followed by the width of that row.
	starts   []int
	Unit     timepoint.Unit
	bind     Binder
	calendar *timefact.Calendar

	// mu guards the session in ctx, and the compilation of query and plans.
	mu    sync.Mutex
	ctx   *sql.Context
	query *Query
	// plans holds, for each source, the join order to use when a row of that source is given.
	plans [][]joinStep
}

// Rule resolves a rule's descriptor. If one of its tables does not exist, it returns nil and the name of that table.
func (d *Database) Rule(descriptor Routine) (_ *Rule, absent string) {
	rule := &Rule{Routine: descriptor, starts: []int{0}, Unit: d.Unit, bind: d.bind, calendar: d.Calendar}
	for i, name := range descriptor.Tables {
		source := d.Table(name)
		if source == nil {
			return nil, name
		}
		rule.Sources = append(rule.Sources, source)
		rule.starts = append(rule.starts, rule.starts[i]+len(source.Columns))
	}
	return rule, ""
}

// AllRules lists the rules whose tables all exist, enforced or not.
func (d *Database) AllRules() (rules []*Rule) {
	for _, descriptor := range d.Routines(RuleKind) {
		if rule, _ := d.Rule(descriptor); rule != nil {
			rules = append(rules, rule)
		}
	}
	return rules
}

// prepare compiles the query and plans its joins on first use. It fails if the query names a column that does not
// exist.
func (r *Rule) prepare() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.query != nil {
		return nil
	}

	columns := make([]sql.Schema, len(r.Sources))
	for i, source := range r.Sources {
		columns[i] = source.SQLSchema().Schema
	}
	r.ctx = sql.NewContext(timefact.WithCalendar(context.Background(), r.calendar))
	if err := zone.UTC.Enter(r.ctx); err != nil {
		return err
	}

	query, err := r.bind.Query(r.ctx, columns, r.Unit, r.Query)
	if err != nil {
		return err
	}
	r.query = query
	for first := range r.Sources {
		r.plans = append(r.plans, r.plan(first))
	}
	return nil
}

// Fact evaluates [Query.Fact]. The rule must have been prepared by [Rule.Join] or [Rule.Try].
func (r *Rule) Fact(joined sql.Row) (*timefact.Condition, []string, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	defer r.ctx.ClearWarnings()
	return r.query.Fact(r.ctx, joined)
}

// Cells returns one source's part of a joined row.
func (r *Rule) Cells(joined sql.Row, source int) sql.Row {
	return joined[r.starts[source]:r.starts[source+1]]
}

// placeholderUnknown fills the TIMEPOINT cells of a sample row.
const placeholderUnknown = "?_"

// Try prepares a rule, and evaluates it on a sample row in which every TIMEPOINT is unknown. That refuses a rule whose
// condition the solver could not handle. Try returns the unknowns that are written in the rule's own text.
func (r *Rule) Try() (named []string, err error) {
	if err := r.prepare(); err != nil {
		return nil, err
	}

	// Other errors may be due to the sample's values, so they say nothing about the rule.
	_, named, err = r.Fact(r.sampleRow())
	if sqlerr.Unsupported.Is(err) || sqlerr.BadArgument.Is(err) {
		return nil, err
	}

	named = append(named, r.query.Named...)
	named = slices.DeleteFunc(named, func(name string) bool { return name == placeholderUnknown })
	if len(named) > 0 && r.Unit == timepoint.Unstated {
		return nil, sqlerr.Unsupported.New(
			"'%s' needs a unit, and the database has no TIMEPOINT or TIMEFACT column to take one from", named[0])
	}
	return named, nil
}

func (r *Rule) sampleRow() (joined sql.Row) {
	for _, source := range r.Sources {
		for position, typ := range source.Types {
			switch {
			case source.Columns[position].Type == TimepointType:
				joined = append(joined, placeholderUnknown)
			case types.IsTime(typ):
				joined = append(joined, time.Unix(0, 0).UTC())
			default:
				joined = append(joined, typ.Zero())
			}
		}
	}
	return joined
}

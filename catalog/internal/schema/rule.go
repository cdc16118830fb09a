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

// Query is the query of a rule. It reads a joined row: the cells of each of its tables in turn.
type Query struct {
	// Filters are all true of a row that the query returns.
	Filters []sql.Expression
	// Named lists the unknowns that the condition spells out.
	Named []string
	// Fact returns the condition and the unknowns that it names. The condition is nil for NULL.
	Fact func(ctx *sql.Context, joined sql.Row) (*timefact.Condition, []string, error)
}

// Rule is a rule whose tables all exist. Like a [Formula], it runs in a session of its own, in UTC.
type Rule struct {
	Routine
	// Sources has one member for each use of a table in the query.
	Sources []*Table
	// starts holds where each source's cells begin in a joined row, and then its width.
	starts   []int
	Unit     timepoint.Unit
	bind     Binder
	calendar *timefact.Calendar

	mu    sync.Mutex
	ctx   *sql.Context
	query *Query
	// plans has one member for each source that a join can start from.
	plans [][]step
}

// Rule returns a rule over the database's tables, or else the name of one that is absent.
func (d *Database) Rule(descriptor Routine) (_ *Rule, absent string) {
	rule := &Rule{Routine: descriptor, starts: []int{0}, Unit: d.Unit, bind: d.bind, calendar: d.Calendar}
	for i, name := range descriptor.Tables {
		source := d.Table(name)
		if source == nil {
			return nil, name
		}
		rule.Sources, rule.starts = append(rule.Sources, source), append(rule.starts, rule.starts[i]+len(source.Columns))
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

// prepare binds the query on first use, and so fails if a column is absent.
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

// Fact returns what a prepared rule states of a joined row: nil for NULL.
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

// Try prepares a rule, and refuses one whose condition would be outside the language once its times are
// unknown. It returns the unknowns that the rule itself names.
func (r *Rule) Try() (named []string, err error) {
	if err := r.prepare(); err != nil {
		return nil, err
	}
	const standIn = "?_"
	var joined sql.Row
	for _, source := range r.Sources {
		for position, typ := range source.Types {
			if joined = append(joined, typ.Zero()); source.Columns[position].Type == TimepointType {
				joined[len(joined)-1] = standIn
			} else if types.IsTime(typ) {
				joined[len(joined)-1] = time.Unix(0, 0).UTC()
			}
		}
	}
	_, named, err = r.Fact(joined)
	if named = slices.DeleteFunc(append(named, r.query.Named...), func(name string) bool { return name == standIn }); sqlerr.Unsupported.Is(err) || sqlerr.BadArgument.Is(err) {
		return nil, err
	} else if len(named) > 0 && r.Unit == timepoint.Unstated {
		return nil, sqlerr.Unsupported.New("'%s' needs a unit, and the database has no TIMEPOINT or TIMEFACT column to take one from", named[0])
	}
	return named, nil
}

package schema

import (
	"slices"
	"sync"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// Query is the query of a rule. It reads a joined row: the cells of each of its tables in turn.
type Query struct {
	// Filters are all true of a row that the query returns.
	Filters []sql.Expression
	// Fact returns the condition and the unknowns that it names. The condition is nil for NULL.
	Fact func(ctx *sql.Context, joined sql.Row) (*timefact.Condition, []string, error)
}

// Rule is a rule whose tables all exist. Like a [Formula], it runs in a session of its own.
type Rule struct {
	Routine
	// Sources has one member for each use of a table in the query.
	Sources []*Table
	// starts holds where each source's cells begin in a joined row, and then its width.
	starts []int
	Unit   timepoint.Unit
	bind   Binder

	mu    sync.Mutex
	ctx   *sql.Context
	query *Query
	// plans has one member for each source that a join can start from.
	plans [][]step
}

// Rule returns a rule over the database's tables, or else the name of one that is absent.
func (d *Database) Rule(descriptor Routine) (_ *Rule, absent string) {
	rule := &Rule{Routine: descriptor, starts: []int{0}, Unit: d.Unit, bind: d.bind}
	for i, name := range descriptor.Tables {
		source := d.Table(name)
		if source == nil {
			return nil, name
		}
		rule.Sources, rule.starts = append(rule.Sources, source), append(rule.starts, rule.starts[i]+len(source.Columns))
	}
	return rule, ""
}

func (d *Database) rulesInForce() (rules []*Rule) {
	for _, descriptor := range d.Routines(RuleKind) {
		if rule, _ := d.Rule(descriptor); rule != nil && !descriptor.NotEnforced {
			rules = append(rules, rule)
		}
	}
	return rules
}

// Prepare binds the query on first use, and so fails if a column is absent.
func (r *Rule) Prepare() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.query != nil {
		return nil
	}
	columns := make([]sql.Schema, len(r.Sources))
	for i, source := range r.Sources {
		columns[i] = source.SQLSchema().Schema
	}
	r.ctx = sql.NewEmptyContext()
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

// TryUnknowns refuses a prepared rule whose condition would be outside the language once its times are unknown.
func (r *Rule) TryUnknowns() error {
	var joined sql.Row
	for _, source := range r.Sources {
		for position, typ := range source.Types {
			if joined = append(joined, typ.Zero()); source.Columns[position].Type == TimepointType {
				joined[len(joined)-1] = "?any"
			}
		}
	}
	_, names, err := r.Fact(joined)
	if sqlerr.Unsupported.Is(err) || sqlerr.BadArgument.Is(err) {
		return err
	} else if stray := slices.IndexFunc(names, func(name string) bool { return name != "?any" }); stray >= 0 {
		return r.ErrStray(names[stray])
	}
	return nil
}

// ErrStray refuses a fact of the rule that names an unknown which none of its rows does.
func (r *Rule) ErrStray(name string) error {
	return sqlerr.Unsupported.New("Rule '%s' names '%s' itself, and can speak only of its rows' unknowns: keep it in a TIMEPOINT column, and join that table",
		r.Name, name)
}

package schema

import (
	"bytes"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/storage"
)

// This file runs a rule's query for one given row, as an index nested-loop join. The commit check needs the row keys of
// each match and must see every read, so it cannot leave the join to the SQL engine.

// joinStep adds one source to the join of a rule.
type joinStep struct {
	source int
	// key is the index that finds the rows, or nil for a full scan. probes give the values of its first columns.
	key    *Key
	probes []sql.Expression
	// joinedColumns counts the probes that are columns of earlier sources, rather than constants.
	joinedColumns int
	// filters can be tested once this source is joined, and no sooner.
	filters []sql.Expression
}

// plan chooses the join order after a first source, greedily. It tests each filter as early as possible.
func (r *Rule) plan(first int) []joinStep {
	joined := make([]bool, len(r.Sources))
	waiting := slices.Clone(r.query.Filters)
	var steps []joinStep
	for next := (joinStep{source: first}); next.source >= 0; next = r.bestStep(joined) {
		joined[next.source] = true
		waiting = slices.DeleteFunc(waiting, func(filter sql.Expression) bool {
			ready := r.readsOnly(filter, joined)
			if ready {
				next.filters = append(next.filters, filter)
			}
			return ready
		})
		steps = append(steps, next)
	}
	return steps
}

// readsOnly reports whether all the columns in a filter belong to sources that are joined.
func (r *Rule) readsOnly(filter sql.Expression, joined []bool) bool {
	allJoined := true
	sql.Inspect(r.ctx, filter, func(_ *sql.Context, e sql.Expression) bool {
		if field, is := e.(*expression.GetField); is && !joined[r.sourceAt(field.Index())] {
			allJoined = false
		}
		return allJoined
	})
	return allJoined
}

// sourceAt returns the source to which a position in a joined row belongs.
func (r *Rule) sourceAt(position int) int {
	after, _ := slices.BinarySearch(r.starts, position+1)
	return after - 1
}

// bestStep chooses the next source and its index. It prefers the index with the most columns that are equal to columns
// of joined sources, and then the one with the most probes. The step's source is -1 if all sources are joined.
func (r *Rule) bestStep(joined []bool) joinStep {
	best := joinStep{source: slices.Index(joined, false)}
	for source, table := range r.Sources {
		if joined[source] {
			continue
		}
		for _, key := range table.Keys {
			tried := r.stepThrough(source, key, joined)
			isTie := tried.joinedColumns == best.joinedColumns
			if tried.joinedColumns > best.joinedColumns || isTie && len(tried.probes) > len(best.probes) {
				best = tried
			}
		}
	}
	return best
}

// stepThrough returns the step that reads a source through a key, with probes for as many leading columns as possible.
func (r *Rule) stepThrough(source int, key *Key, joined []bool) joinStep {
	step := joinStep{source: source, key: key}
	for _, part := range key.Parts {
		probe := r.probe(r.starts[source]+part.Position, part.Type, joined)
		if probe == nil || key.Spatial {
			break
		}
		if _, isColumn := probe.(*expression.GetField); isColumn {
			step.joinedColumns++
		}
		step.probes = append(step.probes, probe)
	}
	return step
}

// probe returns an expression that some filter makes equal to a column, and that can be used to seek an index on the
// column. It returns nil if there is none.
func (r *Rule) probe(position int, typ sql.Type, joined []bool) sql.Expression {
	for _, filter := range r.query.Filters {
		equals, is := filter.(*expression.Equals)
		if !is {
			continue
		}
		operands := equals.Children()
		for side, operand := range operands {
			if column, is := operand.(*expression.GetField); !is || column.Index() != position {
				continue
			}
			if probe := r.asProbe(operands[1-side], typ, joined); probe != nil {
				return probe
			}
		}
	}
	return nil
}

// asProbe accepts a column of a joined source or a literal, provided that it is encoded in a key as an equal value of
// the given type would be. It returns nil for any other operand.
func (r *Rule) asProbe(operand sql.Expression, typ sql.Type, joined []bool) sql.Expression {
	switch operand := operand.(type) {
	case *expression.GetField:
		if joined[r.sourceAt(operand.Index())] && KeyedAlike(typ, operand.Type(r.ctx)) {
			return operand
		}
	case *expression.Literal:
		given := operand.Type(r.ctx)
		bothIntegers := types.IsInteger(typ) && types.IsInteger(given)
		bothText := types.IsText(typ) && types.IsText(given) && !types.IsBinaryType(typ)
		if !bothIntegers && !bothText {
			return nil
		}
		if cell, inRange, err := typ.Convert(r.ctx, operand.Value()); err == nil && inRange == sql.InRange {
			return expression.NewLiteral(cell, typ)
		}
	}
	return nil
}

// Scanned names the tables that a prepared rule must scan in full when a row changes, for lack of an index.
func (r *Rule) Scanned() (names []string) {
	for _, steps := range r.plans {
		for _, next := range steps[1:] {
			if name := r.Sources[next.source].Name; next.key == nil && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// Match is a joined row that the query of a rule returns. It is valid only until the visit returns.
type Match struct {
	// Keys has the key of each source's row.
	Keys   [][]byte
	Joined sql.Row
}

// Join visits the matches in which one source has the given row.
func (r *Rule) Join(
	ctx *sql.Context, view storage.Reader, source int, key []byte, cells sql.Row, visit func(Match) error,
) error {
	if err := r.prepare(); err != nil {
		return err
	}
	width := r.starts[len(r.Sources)]
	match := Match{Keys: make([][]byte, len(r.Sources)), Joined: make(sql.Row, width)}
	j := join{Rule: r, statement: ctx, view: view, match: match, visit: visit}
	return j.extend(r.plans[source], key, cells)
}

// join is the state of one call of [Rule.Join].
type join struct {
	*Rule
	// statement is the caller's context, which can be cancelled. Filters run in the rule's own.
	statement *sql.Context
	view      storage.Reader
	match     Match
	visit     func(Match) error
}

// extend puts a row into the match for the first of the steps, and recursively finds rows for the others.
func (j *join) extend(steps []joinStep, key []byte, cells sql.Row) error {
	j.match.Keys[steps[0].source] = key
	copy(j.Cells(j.match.Joined, steps[0].source), cells)
	if passes, err := j.passes(steps[0].filters); !passes || err != nil {
		return err
	}

	if len(steps) == 1 {
		return j.visit(j.match)
	}
	next, table := steps[1], j.Sources[steps[1].source]
	prefix := table.EntriesOf(next.key).Key()
	for i, probe := range next.probes {
		cell, err := probe.Eval(j.statement, j.match.Joined)
		if cell == nil || err != nil {
			return err
		}
		if prefix, err = next.key.Parts[i].Append(j.statement, prefix, cell); err != nil {
			return err
		}
	}

	return storage.Each(j.view, storage.PrefixSpan(prefix), storage.Ascending, func(entry, value []byte) (bool, error) {
		rowKey, found, err := table.RowAt(j.statement, j.view, next.key, entry, value)
		if err == nil {
			err = j.extend(steps[1:], bytes.Clone(rowKey), found)
		}
		if err != nil {
			return false, err
		}
		return true, j.statement.Err()
	})
}

func (j *join) passes(filters []sql.Expression) (bool, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	defer j.ctx.ClearWarnings()
	for _, filter := range filters {
		if truth, err := sql.EvaluateCondition(j.ctx, filter, j.match.Joined); !sql.IsTrue(truth) || err != nil {
			return false, err
		}
	}
	return true, nil
}

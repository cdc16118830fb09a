package schema

import (
	"bytes"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/storage"
)

// step adds one source to a join of a rule.
type step struct {
	source int
	// key, unless nil, finds the rows: probes give the values of its first columns.
	key    *Key
	probes []sql.Expression
	// joins counts the probes that are columns of earlier sources.
	joins int
	// filters are those that can first be tested here.
	filters []sql.Expression
}

// plan orders the sources after a first one. Each next is the one that an index ties best to those before it.
func (r *Rule) plan(first int) []step {
	joined := make([]bool, len(r.Sources))
	waiting := slices.Clone(r.query.Filters)
	var steps []step
	for next := (step{source: first}); next.source >= 0; next = r.bestStep(joined) {
		joined[next.source] = true
		waiting = slices.DeleteFunc(waiting, func(filter sql.Expression) bool {
			ready := true
			sql.Inspect(r.ctx, filter, func(_ *sql.Context, e sql.Expression) bool {
				if field, is := e.(*expression.GetField); is && !joined[r.sourceAt(field.Index())] {
					ready = false
				}
				return ready
			})
			if ready {
				next.filters = append(next.filters, filter)
			}
			return ready
		})
		steps = append(steps, next)
	}
	return steps
}

func (r *Rule) sourceAt(position int) int {
	after, _ := slices.BinarySearch(r.starts, position+1)
	return after - 1
}

// bestStep has the source -1 if all are joined.
func (r *Rule) bestStep(joined []bool) step {
	best := step{source: slices.Index(joined, false)}
	for source, table := range r.Sources {
		for i := 0; !joined[source] && i < len(table.Keys); i++ {
			tried := step{source: source, key: table.Keys[i]}
			for _, part := range tried.key.Parts {
				probe := r.probe(r.starts[source]+part.Position, part.Type, joined)
				if probe == nil || tried.key.Spatial {
					break
				} else if _, isColumn := probe.(*expression.GetField); isColumn {
					tried.joins++
				}
				tried.probes = append(tried.probes, probe)
			}
			if tried.joins > best.joins || tried.joins == best.joins && len(tried.probes) > len(best.probes) {
				best = tried
			}
		}
	}
	return best
}

// probe returns a joined column or a constant that a filter makes equal to a column, in a way that a key can follow.
func (r *Rule) probe(position int, typ sql.Type, joined []bool) sql.Expression {
	for _, filter := range r.query.Filters {
		equals, is := filter.(*expression.Equals)
		for side := 0; is && side < 2; side++ {
			if own, is := equals.Children()[side].(*expression.GetField); !is || own.Index() != position {
				continue
			}
			switch other := equals.Children()[1-side].(type) {
			case *expression.GetField:
				if joined[r.sourceAt(other.Index())] && KeyedAlike(typ, other.Type(r.ctx)) {
					return other
				}
			case *expression.Literal:
				given := other.Type(r.ctx)
				if types.IsInteger(typ) && types.IsInteger(given) || types.IsText(typ) && types.IsText(given) && !types.IsBinaryType(typ) {
					if cell, inRange, err := typ.Convert(r.ctx, other.Value()); err == nil && inRange == sql.InRange {
						return expression.NewLiteral(cell, typ)
					}
				}
			}
		}
	}
	return nil
}

// Scanned names the tables that a prepared rule reads whole when a row of another changes.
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

// Match is a row that the query of a rule returns. It is valid only while it is visited.
type Match struct {
	// Keys has the key of each source's row.
	Keys   [][]byte
	Joined sql.Row
}

// Join visits the matches in which a source has the given row.
func (r *Rule) Join(ctx *sql.Context, view storage.Reader, source int, key []byte, cells sql.Row, visit func(Match) error) error {
	if err := r.Prepare(); err != nil {
		return err
	}
	j := join{r, ctx, view, Match{make([][]byte, len(r.Sources)), make(sql.Row, r.starts[len(r.Sources)])}, visit}
	return j.extend(r.plans[source], key, cells)
}

type join struct {
	*Rule
	running *sql.Context
	view    storage.Reader
	match   Match
	visit   func(Match) error
}

// extend takes a row for the first of the steps, and finds rows for the others.
func (j *join) extend(steps []step, key []byte, cells sql.Row) error {
	j.match.Keys[steps[0].source] = key
	copy(j.Cells(j.match.Joined, steps[0].source), cells)
	if passes, err := j.passes(steps[0].filters); !passes || err != nil {
		return err
	} else if len(steps) == 1 {
		return j.visit(j.match)
	}
	next, table := steps[1], j.Sources[steps[1].source]
	prefix := table.EntriesOf(next.key).Key()
	for i, probe := range next.probes {
		cell, err := probe.Eval(j.running, j.match.Joined)
		if cell == nil || err != nil {
			return err
		} else if prefix, err = next.key.Parts[i].Append(j.running, prefix, cell); err != nil {
			return err
		}
	}
	return storage.Each(j.view, storage.PrefixSpan(prefix), storage.Ascending, func(entry, value []byte) (bool, error) {
		rowKey, found, err := table.RowAt(j.running, j.view, next.key, entry, value)
		if err == nil {
			err = j.extend(steps[1:], bytes.Clone(rowKey), found)
		}
		if err != nil {
			return false, err
		}
		return true, j.running.Err()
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

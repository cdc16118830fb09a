package direct

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// maxVisits is how many rows a selection reads before it leaves the statement to the planner, which may know a better
// way.
const maxVisits = 256

// bound is a comparison with its literal. at is set for a TIMEPOINT.
type bound struct {
	*comparison
	cell any
	at   timepoint.Value
}

// search is one run of a selection.
type search struct {
	*selection
	ctx    *sql.Context
	bounds []bound
	// found holds the rows that pass, as far as their known cells tell.
	found  []sql.Row
	visits int
	// latestStart, if set, bounds the starts of periods that never overlap.
	latestStart *bound
}

func (p *selection) run(ctx *sql.Context, table *catalog.Table, literals []literal) (none Result, _ error) {
	committed, err := catalog.ReadsCommitted(ctx)
	if err != nil {
		return none, err
	}
	s := search{selection: p, ctx: ctx}
	limit, limited := p.rowLimit(ctx, literals)
	// A question fails if the transaction's own writes leave no world, even where known cells would answer it.
	if !limited || p.questions != nil && !committed || !s.bind(literals, committed) {
		return none, nil
	} else if err := s.gather(table); err != nil || s.visits > maxVisits {
		return none, err
	}
	begin(ctx, "Com_select")
	if err := s.sort(); err != nil {
		return none, err
	}
	answer := Result{Columns: p.columns}
	for _, row := range s.found {
		if int64(len(answer.Rows)) == limit {
			break
		} else if passes, err := s.ask(row); err != nil {
			return none, err
		} else if passes {
			answer.Rows = append(answer.Rows, p.project(row))
		}
	}
	ctx.GetLastQueryInfo().RowCount.Store(-1)
	ctx.GetLastQueryInfo().FoundRows.Store(int64(len(answer.Rows)))
	return answer, nil
}

func (p *selection) rowLimit(ctx *sql.Context, literals []literal) (limit int64, valid bool) {
	if p.limit < 0 {
		valid, _ = sql.HasDefaultValue(ctx, ctx.Session, "sql_select_limit")
		return maxVisits, valid
	}
	limit, valid = literals[p.limit].asInteger()
	return limit, valid && literals[p.limit].kind == integer && limit >= 0
}

func (p *selection) project(row sql.Row) sql.Row {
	shown := make(sql.Row, len(p.shown))
	for i, position := range p.shown {
		shown[i] = row[position]
	}
	return shown
}

func (s *search) bind(literals []literal, committed bool) (fits bool) {
	s.bounds = make([]bound, len(s.comparisons))
	for i := range s.bounds {
		b := &s.bounds[i]
		b.comparison = &s.comparisons[i]
		if b.cell, fits = b.read(s.ctx, literals[b.source]); !fits || literals[b.source].kind == null {
			return false
		}
		b.at, _ = b.instant(s.ctx, b.cell) // The reader has parsed it.
		if committed && b.position == s.path.Start && b.order&timefact.Greater == 0 {
			s.latestStart = b
		}
	}
	return true
}

// instant reads a cell of a TIMEPOINT. For another type it returns the zero value, which is known.
func (c *comparison) instant(ctx *sql.Context, cell any) (timepoint.Value, error) {
	if instants, is := c.typ.(timepoint.Type); is {
		return instants.Unit.Read(ctx, cell)
	}
	return timepoint.Value{}, nil
}

// against orders a cell that is not NULL and the literal, unless the cell is an unknown.
func (b *bound) against(ctx *sql.Context, cell any) (order int, known bool, err error) {
	if _, is := b.typ.(timepoint.Type); !is {
		order, err = b.typ.Compare(ctx, cell, b.cell)
		return order, true, err
	}
	value, err := b.instant(ctx, cell)
	return value.Compare(b.at), value.Kind != timepoint.Unknown, err
}

// gather reads the rows on the path. Unknowns sort last there.
func (s *search) gather(table *catalog.Table) error {
	var from, to any
	probe, wantsUnknowns := make(sql.Row, s.width), true
	for _, b := range s.bounds {
		if b.order == timefact.Equal && b.asked < 0 {
			probe[b.position] = b.cell
		}
		if b.position != s.path.Next {
			continue
		} else if wantsUnknowns = wantsUnknowns && b.asked >= 0; b.order&timefact.Less == 0 {
			from = b.cell
		} else if b.order&timefact.Greater == 0 && b.asked < 0 {
			to = b.cell
		}
	}
	passed := false
	err := table.Follow(s.ctx, s.path, probe, from, to, func(row sql.Row) (more bool, err error) {
		if more, err = s.visit(row); more && err == nil {
			passed, err = s.endsAfterLatestStart(row)
		}
		return more && !passed, err
	})
	if passed && wantsUnknowns && err == nil {
		if _, mayBeUnknown := s.latestStart.typ.(timepoint.Type); mayBeUnknown {
			return table.Follow(s.ctx, s.path, probe, timepoint.Fresh, nil, s.visit)
		}
	}
	return err
}

// endsAfterLatestStart reports whether the rows with later known ends all start too late, as they start after this one
// ends.
func (s *search) endsAfterLatestStart(row sql.Row) (bool, error) {
	if s.latestStart == nil {
		return false, nil
	}
	order, known, err := s.latestStart.against(s.ctx, row[s.path.Next])
	return known && order > 0, err
}

func (s *search) visit(row sql.Row) (more bool, _ error) {
	if s.visits++; s.visits > maxVisits {
		return false, nil
	}
	for i := range s.bounds {
		b := &s.bounds[i]
		if row[b.position] == nil {
			return true, nil
		} else if order, known, err := b.against(s.ctx, row[b.position]); err != nil || known && !b.order.Allows(order) || !known && b.asked < 0 {
			return true, err
		}
	}
	s.found = append(s.found, row)
	return true, nil
}

func (s *search) sort() (first error) {
	slices.SortStableFunc(s.found, func(a, b sql.Row) int {
		for _, key := range s.sortKeys {
			order, err := key.compare(s.ctx, a[key.position], b[key.position])
			if first = cmp.Or(first, err); order != 0 && key.descending {
				return -order
			} else if order != 0 {
				return order
			}
		}
		return 0
	})
	return first
}

// compare puts NULL first.
func (k sortKey) compare(ctx *sql.Context, a, b any) (int, error) {
	switch {
	case a != nil && b != nil:
		return k.typ.Compare(ctx, a, b)
	case a != nil:
		return 1, nil
	case b != nil:
		return -1, nil
	}
	return 0, nil
}

// ask reports whether every question is true of a row that was found.
func (s *search) ask(row sql.Row) (passes bool, err error) {
	passes = true
	for i := 0; i < len(s.questions) && passes && err == nil; i++ {
		var open doubt
		for _, b := range s.bounds {
			if b.asked == i && err == nil {
				err = open.add(s.ctx, b, row[b.position])
			}
		}
		if open.names != nil && err == nil {
			passes, err = open.resolve(s.ctx, s.questions[i])
		}
	}
	return passes, err
}

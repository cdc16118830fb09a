package direct

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// maxScannedRows is how many rows a plan reads before it declines, since the SQL engine may know a better index.
const maxScannedRows = 256

// boundComparison is a comparison together with its literal's value.
type boundComparison struct {
	*comparison
	value any
	// instant is the parsed value if the column is a TIMEPOINT.
	instant timepoint.Value
}

// selectRun is one execution of a selectPlan.
type selectRun struct {
	*selectPlan
	ctx   *sql.Context
	bound []boundComparison
	// candidates are the rows that pass the filter as far as their known cells tell.
	candidates  []sql.Row
	scannedRows int
	// latestStart, if set, is an upper bound on the start of a period, and the index holds periods that never overlap.
	// The scan can then stop early.
	latestStart *boundComparison
}

func (p *selectPlan) run(ctx *sql.Context, table *catalog.Table, literals []literal) (Result, error) {
	readsCommitted, err := catalog.ReadsCommitted(ctx)
	if err != nil {
		return Result{}, err
	}
	// A question must fail if the transaction's own writes leave no world, even where known cells would answer it.
	if p.questions != nil && !readsCommitted {
		return Result{}, nil
	}

	r := selectRun{selectPlan: p, ctx: ctx}
	limit, ok := p.rowLimit(ctx, literals)
	if !ok || !r.bind(literals, readsCommitted) {
		return Result{}, nil
	}
	if err := r.scan(table); err != nil || r.scannedRows > maxScannedRows {
		return Result{}, err
	}

	startStatement(ctx, "Com_select")
	if err := r.sort(); err != nil {
		return Result{}, err
	}
	rows, err := r.firstMatches(limit)
	if err != nil {
		return Result{}, err
	}
	ctx.GetLastQueryInfo().RowCount.Store(-1)
	ctx.GetLastQueryInfo().FoundRows.Store(int64(len(rows)))
	return Result{p.columns, rows}, nil
}

// rowLimit returns the most rows that the query may return, or declines.
func (p *selectPlan) rowLimit(ctx *sql.Context, literals []literal) (limit int64, ok bool) {
	if p.limitIndex < 0 {
		ok, _ = sql.HasDefaultValue(ctx, ctx.Session, "sql_select_limit")
		return maxScannedRows, ok
	}
	limit, ok = literals[p.limitIndex].asInteger()
	return limit, ok && literals[p.limitIndex].kind == integer && limit >= 0
}

func (p *selectPlan) project(row sql.Row) sql.Row {
	projected := make(sql.Row, len(p.projection))
	for i, position := range p.projection {
		projected[i] = row[position]
	}
	return projected
}

// bind converts the literal of each comparison, or declines.
func (r *selectRun) bind(literals []literal, readsCommitted bool) (ok bool) {
	r.bound = make([]boundComparison, len(r.comparisons))
	for i := range r.bound {
		b := &r.bound[i]
		b.comparison = &r.comparisons[i]
		b.value, ok = b.convert(r.ctx, literals[b.literalIndex])
		if !ok || literals[b.literalIndex].kind == null {
			return false
		}
		b.instant, _ = b.readInstant(r.ctx, b.value) // The converter has already parsed it.

		// Only committed periods are known not to overlap.
		if readsCommitted && b.position == r.path.Start && b.order&timefact.Greater == 0 {
			r.latestStart = b
		}
	}
	return true
}

// readInstant parses a cell of a TIMEPOINT column. For another type it returns the zero value, which is not an unknown.
func (c *comparison) readInstant(ctx *sql.Context, cell any) (timepoint.Value, error) {
	if point, isTimepoint := c.typ.(timepoint.Type); isTimepoint {
		return point.Unit.Read(ctx, cell)
	}
	return timepoint.Value{}, nil
}

// compareCell compares a cell that is not NULL with the literal. The order is meaningless if the cell is an unknown.
func (b *boundComparison) compareCell(ctx *sql.Context, cell any) (order int, known bool, err error) {
	if _, isTimepoint := b.typ.(timepoint.Type); !isTimepoint {
		order, err = b.typ.Compare(ctx, cell, b.value)
		return order, true, err
	}
	instant, err := b.readInstant(ctx, cell)
	return instant.Compare(b.instant), instant.Kind != timepoint.Unknown, err
}

// scan reads the range of the index, and collects the candidates.
func (r *selectRun) scan(table *catalog.Table) error {
	prefix, from, to, wantsUnknowns := r.indexRange()
	stoppedEarly := false
	err := table.Follow(r.ctx, r.path, prefix, from, to, func(row sql.Row) (more bool, err error) {
		more, err = r.visit(row)
		if more && err == nil {
			stoppedEarly, err = r.endsAfterLatestStart(row)
		}
		return more && !stoppedEarly, err
	})
	if err != nil || !stoppedEarly || !wantsUnknowns {
		return err
	}

	// Unknowns sort last in the index, so stopping early has skipped them.
	if _, mayBeUnknown := r.latestStart.typ.(timepoint.Type); mayBeUnknown {
		return table.Follow(r.ctx, r.path, prefix, timepoint.Fresh, nil, r.visit)
	}
	return nil
}

// indexRange returns a row that holds the values of the fixed columns, and the bounds on the next column of the index.
// A nil bound is open. wantsUnknowns says that a row may pass with an unknown in that column.
func (r *selectRun) indexRange() (prefix sql.Row, from, to any, wantsUnknowns bool) {
	prefix, wantsUnknowns = make(sql.Row, r.tableWidth), true
	for _, b := range r.bound {
		if b.fixesColumn() {
			prefix[b.position] = b.value
		}
		if b.position != r.path.Next {
			continue
		}

		inQuestion := b.question != noQuestion
		wantsUnknowns = wantsUnknowns && inQuestion
		if b.order&timefact.Less == 0 {
			from = b.value
		} else if b.order&timefact.Greater == 0 && !inQuestion {
			to = b.value
		}
	}
	return prefix, from, to, wantsUnknowns
}

// endsAfterLatestStart reports whether the scan can stop at a row. The index is ordered by the ends of periods that do
// not overlap, so every later row with a known end starts no earlier than this one ends.
func (r *selectRun) endsAfterLatestStart(row sql.Row) (bool, error) {
	if r.latestStart == nil {
		return false, nil
	}
	order, known, err := r.latestStart.compareCell(r.ctx, row[r.path.Next])
	return known && order > 0, err
}

// visit makes a row a candidate unless some comparison rules it out. An unknown does so only outside a question.
func (r *selectRun) visit(row sql.Row) (more bool, _ error) {
	r.scannedRows++
	if r.scannedRows > maxScannedRows {
		return false, nil
	}

	for i := range r.bound {
		b := &r.bound[i]
		if row[b.position] == nil {
			return true, nil
		}
		order, known, err := b.compareCell(r.ctx, row[b.position])
		if err != nil || known && !b.order.Allows(order) || !known && b.question == noQuestion {
			return true, err
		}
	}
	r.candidates = append(r.candidates, row)
	return true, nil
}

func (r *selectRun) sort() (firstErr error) {
	slices.SortStableFunc(r.candidates, func(a, b sql.Row) int {
		for _, key := range r.sortKeys {
			order, err := key.compare(r.ctx, a[key.position], b[key.position])
			firstErr = cmp.Or(firstErr, err)
			if key.descending {
				order = -order
			}
			if order != 0 {
				return order
			}
		}
		return 0
	})
	return firstErr
}

// compare orders two cells of the key's column, with NULL first.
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

// firstMatches returns the projections of the first candidates for which every question is true.
func (r *selectRun) firstMatches(limit int64) (rows []sql.Row, _ error) {
	for _, row := range r.candidates {
		if int64(len(rows)) == limit {
			break
		}
		passes, err := r.passesQuestions(row)
		if err != nil {
			return nil, err
		}
		if passes {
			rows = append(rows, r.project(row))
		}
	}
	return rows, nil
}

// passesQuestions asks the solver about the comparisons that a candidate's known cells leave undecided.
func (r *selectRun) passesQuestions(row sql.Row) (bool, error) {
	for question, kind := range r.questions {
		var residual residualCondition
		for _, b := range r.bound {
			if b.question != question {
				continue
			}
			if err := residual.add(r.ctx, b, row[b.position]); err != nil {
				return false, err
			}
		}

		if residual.unknowns == nil {
			continue
		}
		if holds, err := residual.holds(r.ctx, kind); !holds || err != nil {
			return false, err
		}
	}
	return true, nil
}

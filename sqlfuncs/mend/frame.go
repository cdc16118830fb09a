package mend

import (
	"io"
	"sort"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// edge is one end of a frame. The zero edge is the current row.
type edge struct {
	unbounded, precedes bool
	offset              sql.Expression
}

func startOf(frame sql.WindowFrame) edge {
	if offset := frame.StartNPreceding(); offset != nil {
		return edge{precedes: true, offset: offset}
	}
	return edge{unbounded: frame.UnboundedPreceding(), offset: frame.StartNFollowing()}
}

func endOf(frame sql.WindowFrame) edge {
	if offset := frame.EndNPreceding(); offset != nil {
		return edge{precedes: true, offset: offset}
	}
	return edge{unbounded: frame.UnboundedFollowing(), offset: frame.EndNFollowing()}
}

// framer gives the frame of each row of a partition. The engine's RANGE knows only one ascending key without NULLs.
type framer struct {
	order sql.SortConditions
	// edges holds the start and the end. Under RANGE, their offsets are replaced by the keys at which they lie.
	edges            [2]edge
	byRows           bool
	partition, frame sql.WindowInterval
	next             int
}

func newFramer(ctx *sql.Context, window *sql.WindowDefinition) (*framer, error) {
	f := &framer{order: window.OrderBy, edges: [2]edge{{unbounded: true}}}
	if window.Frame == nil {
		return f, nil
	}
	f.edges, f.byRows = [2]edge{startOf(window.Frame), endOf(window.Frame)}, strings.HasPrefix(window.Frame.String(), "ROWS")
	for i, e := range f.edges {
		if e.offset == nil || f.byRows {
			continue
		}
		wanted := number
		if _, isInterval := e.offset.(*expression.Interval); isInterval {
			wanted = temporal
		}
		if len(f.order) != 1 || !classes(ctx, f.order[0].Expr).meets(wanted) {
			return nil, sqlerr.Unsupported.New("A RANGE frame with an offset needs one key, a number or with an INTERVAL a date: write a ROWS frame")
		}
		key, operator := f.order[0].Expr, "+"
		if e.precedes != (f.order[0].Order == sql.Descending) {
			operator = "-"
		}
		if classes(ctx, key) == integer {
			key = unindexed(ctx, key)
		}
		var err error
		if f.edges[i].offset, err = Arithmetic(ctx, expression.NewArithmetic(key, e.offset, operator)); err != nil {
			return nil, err
		}
	}
	return f, nil
}

func (f *framer) NewFramer(partition sql.WindowInterval) (sql.WindowFramer, error) {
	return &framer{order: f.order, edges: f.edges, byRows: f.byRows, partition: partition, next: partition.Start}, nil
}

func (f *framer) FirstIdx() int                         { return f.frame.Start }
func (f *framer) LastIdx() int                          { return f.frame.End }
func (f *framer) Interval() (sql.WindowInterval, error) { return f.frame, nil }

func (f *framer) Next(ctx *sql.Context, rows sql.WindowBuffer) (_ sql.WindowInterval, err error) {
	if f.next >= f.partition.End {
		return f.frame, io.EOF
	}
	places := [2]int{f.partition.Start, f.partition.End}
	for past, e := range f.edges {
		if e.unbounded || err != nil {
			continue
		} else if f.byRows {
			places[past], err = f.countTo(e, past)
		} else {
			places[past], err = f.seek(ctx, rows, e, past)
		}
	}
	f.next++
	f.frame = sql.WindowInterval{Start: places[0], End: max(places[0], places[1])}
	return f.frame, err
}

// countTo returns the position of a ROWS edge, plus past.
func (f *framer) countTo(e edge, past int) (_ int, err error) {
	distance := 0
	if e.offset != nil {
		distance, err = expression.LiteralToInt(e.offset)
	}
	if distance = min(distance, f.partition.End); e.precedes {
		distance = -distance
	}
	return min(max(f.next+distance+past, f.partition.Start), f.partition.End), err
}

// seek returns the first row that lies at a RANGE edge or after it; if past is 1, the first after it.
func (f *framer) seek(ctx *sql.Context, rows sql.WindowBuffer, e edge, past int) (_ int, err error) {
	keys, orders := make(sql.Row, len(f.order)), make([]sql.Type, len(f.order))
	for i, order := range f.order {
		key := order.Expr
		if orders[i] = key.Type(ctx); e.offset != nil {
			key, orders[i] = e.offset, types.GetCompareType(orders[i], e.offset.Type(ctx))
		}
		if keys[i], err = key.Eval(ctx, rows[f.next]); err != nil {
			return 0, err
		}
	}
	found := sort.Search(f.partition.End-f.partition.Start, func(at int) bool {
		relation := 0
		for i := 0; i < len(keys) && relation == 0 && err == nil; i++ {
			relation, err = relate(ctx, f.order[i], orders[i], rows[f.partition.Start+at], keys[i])
		}
		return relation >= past
	})
	return f.partition.Start + found, err
}

// relate says whether a row sorts before a key, with it or after it.
func relate(ctx *sql.Context, order sql.SortCondition, typ sql.Type, row sql.Row, key any) (relation int, err error) {
	switch own, evalErr := order.Expr.Eval(ctx, row); {
	case evalErr != nil:
		return 0, evalErr
	case own != nil && key != nil:
		relation, err = typ.Compare(ctx, own, key)
	case own != nil:
		relation = 1
	case key != nil:
		relation = -1
	}
	if order.Order == sql.Descending {
		relation = -relation
	}
	return relation, err
}

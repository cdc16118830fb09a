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

// frameBound is the start or the end of a window frame. The zero value is CURRENT ROW.
//
// Its fields are printed as part of [windowCall.String].
type frameBound struct {
	unbounded, preceding bool
	offset               sql.Expression
}

func startBound(frame sql.WindowFrame) frameBound {
	if offset := frame.StartNPreceding(); offset != nil {
		return frameBound{preceding: true, offset: offset}
	}
	return frameBound{unbounded: frame.UnboundedPreceding(), offset: frame.StartNFollowing()}
}

func endBound(frame sql.WindowFrame) frameBound {
	if offset := frame.EndNPreceding(); offset != nil {
		return frameBound{preceding: true, offset: offset}
	}
	return frameBound{unbounded: frame.UnboundedFollowing(), offset: frame.EndNFollowing()}
}

// framer finds the window frame of each row of a partition. The stock framer for RANGE, which is also the default, is
// right only for one ascending sort key without NULLs.
type framer struct {
	order sql.SortConditions
	// bounds holds the start and the end. In a RANGE frame, each offset is replaced by an expression for the value of
	// the sort key at that bound.
	bounds [2]frameBound
	isRows bool

	partition sql.WindowInterval
	// frame is the one last returned, and next is the position of the row whose frame comes next.
	frame sql.WindowInterval
	next  int
}

func newFramer(ctx *sql.Context, window *sql.WindowDefinition) (*framer, error) {
	f := &framer{order: window.OrderBy, bounds: [2]frameBound{{unbounded: true}}}
	if window.Frame == nil {
		return f, nil
	}

	f.bounds = [2]frameBound{startBound(window.Frame), endBound(window.Frame)}
	f.isRows = strings.HasPrefix(window.Frame.String(), "ROWS")
	for i, bound := range f.bounds {
		if bound.offset == nil || f.isRows {
			continue
		}
		key, err := f.keyAtBound(ctx, bound)
		if err != nil {
			return nil, err
		}
		f.bounds[i].offset = key
	}
	return f, nil
}

// keyAtBound returns the expression that adds the offset of a RANGE bound to the sort key, or subtracts it.
func (f *framer) keyAtBound(ctx *sql.Context, bound frameBound) (sql.Expression, error) {
	keyClass := number
	if _, isInterval := bound.offset.(*expression.Interval); isInterval {
		keyClass = temporal
	}
	if len(f.order) != 1 || !classesOf(ctx, f.order[0].Expr).hasAny(keyClass) {
		return nil, sqlerr.Unsupported.New(
			"A RANGE frame with an offset needs one key, a number or with an INTERVAL a date: write a ROWS frame")
	}

	operator := "+"
	if bound.preceding != (f.order[0].Order == sql.Descending) {
		operator = "-"
	}
	key := f.order[0].Expr
	if classesOf(ctx, key) == integer {
		key = asWideDecimal(ctx, key) // The bound may lie outside the range of the integer type.
	}
	return Arithmetic(ctx, expression.NewArithmetic(key, bound.offset, operator))
}

func (f *framer) NewFramer(partition sql.WindowInterval) (sql.WindowFramer, error) {
	return &framer{order: f.order, bounds: f.bounds, isRows: f.isRows, partition: partition, next: partition.Start}, nil
}

func (f *framer) FirstIdx() int                         { return f.frame.Start }
func (f *framer) LastIdx() int                          { return f.frame.End }
func (f *framer) Interval() (sql.WindowInterval, error) { return f.frame, nil }

func (f *framer) Next(ctx *sql.Context, rows sql.WindowBuffer) (_ sql.WindowInterval, err error) {
	if f.next >= f.partition.End {
		return f.frame, io.EOF
	}

	// A frame excludes its end position. So side, which is 0 for the start and 1 for the end, is also how far the
	// position lies beyond the last row at the bound.
	positions := [2]int{f.partition.Start, f.partition.End}
	for side, bound := range f.bounds {
		if bound.unbounded || err != nil {
			continue
		}
		if f.isRows {
			positions[side], err = f.rowsPosition(bound, side)
		} else {
			positions[side], err = f.rangePosition(ctx, rows, bound, side)
		}
	}

	f.next++
	f.frame = sql.WindowInterval{Start: positions[0], End: max(positions[0], positions[1])}
	return f.frame, err
}

// rowsPosition returns the position of the row at a ROWS bound for side 0, and of the row after it for side 1.
func (f *framer) rowsPosition(bound frameBound, side int) (_ int, err error) {
	distance := 0
	if bound.offset != nil {
		distance, err = expression.LiteralToInt(bound.offset)
	}
	distance = min(distance, f.partition.End)
	if bound.preceding {
		distance = -distance
	}
	return min(max(f.next+distance+side, f.partition.Start), f.partition.End), err
}

// rangePosition returns the position of the first row at or after a RANGE bound for side 0, and of the first row after
// it for side 1.
func (f *framer) rangePosition(ctx *sql.Context, rows sql.WindowBuffer, bound frameBound, side int) (_ int, err error) {
	keys := make(sql.Row, len(f.order))
	keyTypes := make([]sql.Type, len(f.order))
	for i, order := range f.order {
		key := order.Expr
		keyTypes[i] = key.Type(ctx)
		if bound.offset != nil {
			key = bound.offset
			keyTypes[i] = types.GetCompareType(keyTypes[i], bound.offset.Type(ctx))
		}
		keys[i], err = key.Eval(ctx, rows[f.next])
		if err != nil {
			return 0, err
		}
	}

	found := sort.Search(f.partition.End-f.partition.Start, func(offset int) bool {
		order := 0
		for i := 0; i < len(keys) && order == 0 && err == nil; i++ {
			order, err = compareToKey(ctx, f.order[i], keyTypes[i], rows[f.partition.Start+offset], keys[i])
		}
		return order >= side
	})
	return f.partition.Start + found, err
}

// compareToKey returns -1, 0 or 1 if a row sorts before a key, with it or after it. NULL is the least value.
func compareToKey(ctx *sql.Context, condition sql.SortCondition, typ sql.Type, row sql.Row, key any) (int, error) {
	value, err := condition.Expr.Eval(ctx, row)
	if err != nil {
		return 0, err
	}

	order := 0
	switch {
	case value != nil && key != nil:
		order, err = typ.Compare(ctx, value, key)
	case value != nil:
		order = 1
	case key != nil:
		order = -1
	}

	if condition.Order == sql.Descending {
		order = -order
	}
	return order, err
}

package catalog

import (
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/check"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// checkZeroDates applies NO_ZERO_DATE to a new row. A cell that already held the zero date may keep it. old is nil for
// an insertion.
func (e *editor) checkZeroDates(ctx *sql.Context, row, old sql.Row) error {
	for position, cell := range row {
		if !isZeroDate(cell) || old != nil && isZeroDate(old[position]) {
			continue
		}
		mode := sql.LoadSqlMode(ctx)
		if !mode.ModeEnabled("NO_ZERO_DATE") && !mode.ModeEnabled(sql.Traditional) {
			return nil
		}
		column := e.desc.Columns[position].Name
		if mode.Strict() && !e.ignores {
			text := check.CellText(ctx, e.desc.Types[position], cell)
			return sqlerr.BadValue.New("Incorrect date value: '%s' for column '%s'", text, column)
		}
		ctx.Warn(warnOutOfRange, "Out of range value for column '%s'", column)
	}
	return nil
}

func isZeroDate(cell any) bool {
	date, isTime := cell.(time.Time)
	return isTime && date.Equal(types.ZeroTime)
}

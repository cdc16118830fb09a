package witness

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
)

// KnownPeriod is the period of a row whose endpoints are instants or infinities. It is the same in every world.
type KnownPeriod struct {
	start, end int64
}

// PeriodOf returns a row's period, unless an endpoint is unknown.
func PeriodOf(ctx *sql.Context, table *schema.Table, cells sql.Row) (period KnownPeriod, known bool, err error) {
	period.start, known, err = instantOf(ctx, table, cells, table.Start)
	if known && err == nil {
		period.end, known, err = instantOf(ctx, table, cells, table.End)
	}
	return period, known, err
}

// StartsBefore reports whether p starts before other ends. Two periods overlap if each does.
func (p KnownPeriod) StartsBefore(other KnownPeriod) bool { return p.start < other.end }

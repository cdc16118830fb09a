package check

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// KnownPeriod is the period of a row whose endpoints are instants or infinities.
type KnownPeriod struct {
	start, end int64
}

// PeriodOf returns a row's period, unless an endpoint is unknown.
func PeriodOf(ctx *sql.Context, table *schema.Table, cells sql.Row) (period KnownPeriod, known bool, err error) {
	if period.start, known, err = instantOf(ctx, table, cells[table.Start]); known && err == nil {
		period.end, known, err = instantOf(ctx, table, cells[table.End])
	}
	return period, known, err
}

// StartsBefore reports whether p starts before other ends. Two periods overlap if each does.
func (p KnownPeriod) StartsBefore(other KnownPeriod) bool { return p.start < other.end }

// RequireOrder refuses a row whose known endpoints are not in order.
func RequireOrder(ctx *sql.Context, table *schema.Table, cells sql.Row) error {
	period, known, err := PeriodOf(ctx, table, cells)
	if err != nil || !known || period.StartsBefore(period) {
		return err
	}
	return sqlerr.Violation.New("CONSTRAINT `%s` failed for %s: a period must start before it ends",
		table.Period.Name, DescribeRow(ctx, table, cells))
}

// Excludes reports whether a key forbids two rows of one group to overlap.
func Excludes(ctx *sql.Context, key *schema.Timeline, a, b sql.Row) (bool, error) {
	var slots [2]slot
	for i, cells := range []sql.Row{a, b} {
		s, belongs, err := slotUnder(ctx, key, cells)
		if slots[i] = s; !belongs || err != nil {
			return false, err
		}
	}
	return slots[0].excludes(slots[1].differing)
}

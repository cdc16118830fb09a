package witness

import (
	"fmt"
	"iter"
	"math"
	"time"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/storage"
)

// infinity, or its negation, is an open end. Other instants count the database's unit for a TIMEPOINT, and microseconds
// for the other types.
const infinity = math.MaxInt64

func finite(instant int64) bool { return instant != infinity && instant != -infinity }

// endpoint is the start or the end of a period. It is an unknown, or a fixed instant if unknown is nil.
type endpoint struct {
	unknown *unknown
	fixed   int64
}

func (e endpoint) hasValue() bool { return e.unknown == nil || e.unknown.hasValue }

// value is where the endpoint lies in the candidate.
func (e endpoint) value() int64 {
	if e.unknown != nil {
		return e.unknown.value
	}
	return e.fixed
}

// Address identifies a row by its table and its row key.
type Address struct {
	Table *schema.Table
	Key   []byte
}

func (a Address) storedKey() []byte { return a.Table.Rows.Key(a.Key) }

// ID is the key under which the row is stored, for use in a map.
func (a Address) ID() string { return string(a.storedKey()) }

// Row is a row of a table as one candidate sees it. It must not be used with another candidate.
type Row struct {
	Address
	Cells sql.Row

	// start and end are both 0 if the table has no period.
	start, end endpoint
	// unknowns are the ones that the row mentions, in the order of their names.
	unknowns []*unknown
	facts    []*fact
	// slots has one member for each timeline to which the row belongs.
	slots []slot

	// inserted says that a new row has values and mentions.
	inserted bool
	// pending says that the row is in its candidate's list of pending rows.
	pending        bool
	periodAsserted bool
}

// HasUnknowns reports whether the row mentions any unknown.
func (r *Row) HasUnknowns() bool { return r.unknowns != nil }

// Start returns where the row's period starts in the candidate.
func (r *Row) Start() int64 { return r.start.value() }

// hasValidPeriod reports whether the row has a period that starts before it ends in the candidate. Only then can it be
// in a timeline.
func (r *Row) hasValidPeriod() bool { return r.start.value() < r.end.value() }

func (r *Row) hasUnknownEndpoint() bool { return r.start.unknown != nil || r.end.unknown != nil }

// memberships yields the row's places in the timelines of one role.
func (r *Row) memberships(role schema.Role) iter.Seq[membership] {
	return func(yield func(membership) bool) {
		for i := range r.slots {
			if r.slots[i].timeline.Role == role && !yield(membership{r, &r.slots[i]}) {
				return
			}
		}
	}
}

func (r *Row) slotIn(timeline *schema.Timeline) *slot {
	for i := range r.slots {
		if r.slots[i].timeline == timeline {
			return &r.slots[i]
		}
	}
	return nil
}

// newRow builds a Row from its cells. It does not enter the row in any timeline.
func (c *candidate) newRow(table *schema.Table, key []byte, cells sql.Row) (*Row, error) {
	r, err := c.newUnfilteredRow(table, key, cells)
	if err != nil {
		return nil, err
	}

	passing := r.slots[:0]
	for _, s := range r.slots {
		passes, err := s.timeline.Filter.Passes(cells)
		if err != nil {
			return nil, err
		}
		if passes {
			passing = append(passing, s)
		}
	}
	r.slots = passing
	return r, r.readFacts(c.database.Calendar)
}

// newUnfilteredRow is newRow without the two steps that evaluate SQL: the keys' filters and the facts.
func (c *candidate) newUnfilteredRow(table *schema.Table, key []byte, cells sql.Row) (*Row, error) {
	r := &Row{Address: Address{table, key}, Cells: cells}
	for _, name := range table.Unknowns(cells) {
		u, err := c.unknown(name)
		if err != nil {
			return nil, err
		}
		r.unknowns = append(r.unknowns, u)
	}

	if table.Period == nil {
		return r, nil
	}
	start, err := c.endpointOf(table, cells, table.Start)
	if err != nil {
		return nil, err
	}

	end, err := c.endpointOf(table, cells, table.End)
	if err != nil {
		return nil, err
	}
	r.start, r.end = start, end
	for _, timeline := range table.Timelines {
		if timeline.Equal.HasNull(cells) || timeline.Differing.HasNull(cells) {
			continue
		}
		s, err := newSlot(c.ctx, timeline, cells)
		if err != nil {
			return nil, err
		}
		r.slots = append(r.slots, s)
	}
	return r, nil
}

func (c *candidate) endpointOf(table *schema.Table, cells sql.Row, position int) (endpoint, error) {
	if name, isText := cells[position].(string); isText && timepoint.IsUnknown(name) {
		return endpoint{unknown: c.unknowns[name]}, nil
	}
	instant, _, err := instantOf(c.ctx, table, cells, position)
	return endpoint{fixed: instant}, err
}

// instantOf returns the instant in a cell of a period, unless that is unknown.
func instantOf(ctx *sql.Context, table *schema.Table, cells sql.Row, position int) (_ int64, known bool, _ error) {
	switch cell := cells[position].(type) {
	case time.Time:
		return cell.UnixMicro(), true, nil
	case string:
		value, err := table.Unit.Parse(ctx, cell)
		if value.Kind == timepoint.Known {
			return table.Unit.Count(value), true, err
		}
		// The kinds of the two infinities are -1 and 1.
		return int64(value.Kind) * infinity, value.Kind != timepoint.Unknown, err
	default:
		return 0, false, fmt.Errorf("%w: a period of table %s holds %v", codec.ErrCorrupt, table.Name, cell)
	}
}

// loadRow returns a row that is stored or has been inserted. It returns the same Row each time, so pointers identify
// rows.
func (c *candidate) loadRow(table *schema.Table, key []byte) (*Row, error) {
	r, err := c.readRow(table, key)
	if err == nil {
		c.keepRow(r)
	}
	return r, err
}

// readRow is like loadRow, but does not keep the row in memory. A row that was not kept has not moved, so it is in all
// its timelines.
func (c *candidate) readRow(table *schema.Table, key []byte) (*Row, error) {
	if kept := c.rows[string(table.Rows.Key(key))]; kept != nil {
		return kept, nil
	}
	cells, err := table.IndexedRow(c.ctx, c.view.Base, key)
	if err != nil {
		return nil, err
	}

	r, err := c.newRow(table, key, cells)
	if err != nil {
		return nil, err
	}
	for i := range r.slots {
		r.slots[i].entry = r.slots[i].entryKey(r)
	}
	return r, nil
}

// keepRow makes a row the one that loadRow returns. New rows that fit at once are not kept.
func (c *candidate) keepRow(r *Row) { c.rows[r.ID()] = r }

// adoptRow is like loadRow, for a caller that has already built the row.
func (c *candidate) adoptRow(r *Row) *Row {
	id := r.ID()
	if kept := c.rows[id]; kept != nil {
		return kept
	}
	c.rows[id] = r
	return r
}

// eachEncodedRow visits the stored keys and values of a table's rows. In a write buffer a deleted row has a nil value.
func (c *candidate) eachEncodedRow(
	source storage.Scanner, table *schema.Table, visit func(key, value []byte) error,
) error {
	return storage.Each(source, table.Rows.Span(), storage.Ascending, func(key, value []byte) (bool, error) {
		if err := c.ctx.Err(); err != nil {
			return false, err
		}
		return true, visit(key, value)
	})
}

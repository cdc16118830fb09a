package datalog

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// Datum is a cell of a row or of an answer. Data are compared by their texts, so a number must have no needless zeros.
type Datum struct {
	Text string
	Null bool
	// Unknown is set if Text names a time whose value is not fixed.
	Unknown bool
}

// Database provides stored tables, and the constraints on their unknowns.
type Database interface {
	// Table returns the table of that name, or nil.
	Table(name string) (*Table, error)
	// Tables lists the tables that the built-in predicates relation, member and attribute range over.
	Tables() []*Table
	// Mentions reports whether a stored row names an unknown, such as "?moved".
	Mentions(name string) (bool, error)
	// Solver returns a new solver in which the stored constraints hold.
	Solver() Solver
}

// Table is a stored predicate.
type Table struct {
	Name string
	// Columns names the columns, except for those of the period.
	Columns   []string
	HasPeriod bool
	// Times holds sample texts that show how the table writes times: one for its period or, if it has none, one for
	// each column that holds times.
	Times []string
	// Keys holds, for each index, the positions of its columns.
	Keys [][]int
	// Scan visits the rows in which the first columns of a key have the given values, and may visit other rows too.
	// With no values it visits all rows. It stops at the first error.
	Scan func(key int, values []Datum, visit func(Row) error) error
}

// Row is a stored row. It is valid only during the call that visits it.
type Row struct {
	// ID is unique within the row's table.
	ID         string
	Cells      []Datum
	Start, End Datum
}

// Solver is like a [tcsp.Solver] whose reasons are line numbers of the program. Unknown returns the point of a stored
// unknown.
type Solver interface {
	Unknown(name string) (tcsp.Point, error)
	AddPoint(hint int64) tcsp.Point
	Require(c tcsp.Condition, line int)
	Solve(ctx context.Context, given ...tcsp.Condition) (bool, error)
	Value(p tcsp.Point) int64
	Conflict(ctx context.Context) []int
}

// Calendar converts between dates and integer times.
type Calendar interface {
	// Parse returns the number of whole units from the origin to a date. If the date is finer than the unit, fraction
	// is the remainder, on any finer scale.
	Parse(text string) (units, fraction int64, isTime bool)
	Format(units int64) (text string, inRange bool)
	// HasUnit is false if the dates in a query differ in precision, so that an amount has no definite unit.
	HasUnit() bool
}

// emptyDatabase is used when the options give no database.
type emptyDatabase struct{}

func (emptyDatabase) Table(string) (*Table, error)  { return nil, nil }
func (emptyDatabase) Tables() []*Table              { return nil }
func (emptyDatabase) Mentions(string) (bool, error) { return false, nil }
func (emptyDatabase) Solver() Solver                { return emptySolver{tcsp.NewSolver[int]()} }

type emptySolver struct{ *tcsp.Solver[int] }

func (emptySolver) Unknown(name string) (tcsp.Point, error) { return tcsp.Origin, noSuchUnknown(name) }

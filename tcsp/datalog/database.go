package datalog

import (
	"context"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// Datum is a cell, or a member of an answer. Two are equal if their texts are, so a number has no needless zero.
type Datum struct {
	Text string
	Null bool
	// Unknown says that Text names a time which is not fixed.
	Unknown bool
}

// Database is tables, and the constraints on their unknowns.
type Database interface {
	// Table returns the table of that name, or nil.
	Table(name string) (*Table, error)
	// Tables lists those that relation, member and attribute range over.
	Tables() []*Table
	// Mentions reports whether an unknown, such as "?moved", is stored.
	Mentions(name string) (bool, error)
	// Solver returns a new one, in which the stored constraints hold.
	Solver() Solver
}

// Table is a stored predicate.
type Table struct {
	Name string
	// Columns leave out those of the period.
	Columns   []string
	HasPeriod bool
	// Times has a sample of how its period is spelled, or else of each of its columns that holds times.
	Times []string
	// Keys has the positions of each index's columns.
	Keys [][]int
	// Scan visits the rows in which the first columns of a key have the given values, and may visit others. Without
	// values it visits all. It stops at an error.
	Scan func(key int, values []Datum, visit func(Row) error) error
}

// Row is valid only while it is visited.
type Row struct {
	// ID tells it from the other rows of its table.
	ID         string
	Cells      []Datum
	Start, End Datum
}

// Solver is a [tcsp.Solver], whose reasons are lines of the program, that also knows a database's unknowns.
type Solver interface {
	Unknown(name string) (tcsp.Point, error)
	AddPoint(hint int64) tcsp.Point
	Require(c tcsp.Condition, line int)
	Solve(ctx context.Context, given ...tcsp.Condition) (bool, error)
	Value(p tcsp.Point) int64
	Conflict(ctx context.Context) []int
}

// Calendar spells times as dates.
type Calendar interface {
	// Parse returns the whole units from the origin to a date, and on any finer scale how far it lies past the last of them.
	Parse(text string) (units, fraction int64, isTime bool)
	Format(units int64) (text string, inRange bool)
	// HasUnit is false if the dates of a query leave open what an amount counts.
	HasUnit() bool
}

// emptyDatabase stands in for none.
type emptyDatabase struct{}

func (emptyDatabase) Table(string) (*Table, error)  { return nil, nil }
func (emptyDatabase) Tables() []*Table              { return nil }
func (emptyDatabase) Mentions(string) (bool, error) { return false, nil }
func (emptyDatabase) Solver() Solver                { return emptySolver{tcsp.NewSolver[int]()} }

type emptySolver struct{ *tcsp.Solver[int] }

func (emptySolver) Unknown(name string) (tcsp.Point, error) { return tcsp.Origin, noSuchUnknown(name) }

package mend

import "github.com/dolthub/go-mysql-server/sql"

// OuterTest hides from the choice of an index a test that reads only the columns of an enclosing statement.
// The SQL engine matches columns to indexes by name alone, so it would look for the outer row's id among the ids of the
// inner table.
type OuterTest struct{ sql.Expression }

// Children implements [sql.Expression].
func (o OuterTest) Children() []sql.Expression { return []sql.Expression{o.Expression} }

// WithChildren implements [sql.Expression].
func (OuterTest) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return OuterTest{children[0]}, nil
}

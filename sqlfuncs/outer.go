package sqlfuncs

import "github.com/dolthub/go-mysql-server/sql"

// outerTest hides a test from the choice of an index. The engine matches columns to indexes by name alone, so
// it would look for an outer row's id among the ids of the inner table.
type outerTest struct{ sql.Expression }

func (o outerTest) Children() []sql.Expression { return []sql.Expression{o.Expression} }

func (outerTest) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return outerTest{children[0]}, nil
}

package mend

import "github.com/dolthub/go-mysql-server/sql"

func jsonType(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	return typeOfJSON{call}, err
}

// typeOfJSON is NULL of NULL, for which the engine gives the type of JSON's null.
type typeOfJSON struct{ sql.Expression }

func (typeOfJSON) IsNullable(*sql.Context) bool { return true }

func (t typeOfJSON) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	call, err := t.Expression.WithChildren(ctx, children...)
	return typeOfJSON{call}, err
}

func (t typeOfJSON) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	if document, err := t.Children()[0].Eval(ctx, row); document == nil || err != nil {
		return nil, err
	}
	return t.Expression.Eval(ctx, row)
}

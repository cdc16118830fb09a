package mend

import "github.com/dolthub/go-mysql-server/sql"

func buildJSONType(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
	call, err := stock.NewInstance(ctx, args)
	return jsonTypeCall{call}, err
}

// jsonTypeCall is a JSON_TYPE that returns NULL for NULL. The stock function returns the text 'NULL', which is the type
// of JSON's null.
type jsonTypeCall struct{ sql.Expression }

func (jsonTypeCall) IsNullable(*sql.Context) bool { return true }

func (c jsonTypeCall) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	call, err := c.Expression.WithChildren(ctx, children...)
	return jsonTypeCall{call}, err
}

func (c jsonTypeCall) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	if document, err := c.Children()[0].Eval(ctx, row); document == nil || err != nil {
		return nil, err
	}
	return c.Expression.Eval(ctx, row)
}

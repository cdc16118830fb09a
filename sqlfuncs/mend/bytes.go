package mend

import (
	"hash/crc32"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
)

// onBytes corrects CRC32, ASCII or ORD, given its result for a binary string. The stock CRC32 fails on any binary
// string, and the other two on one that is not UTF-8.
func onBytes(apply func(bytes []byte) any) callBuilder {
	return func(ctx *sql.Context, stock sql.Function, args []sql.Expression) (sql.Expression, error) {
		call, err := stock.NewInstance(ctx, args)
		if err != nil {
			return nil, err
		}
		return &bytesCall{call.(sql.FunctionExpression), apply}, nil
	}
}

func checksum(bytes []byte) any { return crc32.ChecksumIEEE(bytes) }

// firstByte returns 0 for an empty string.
func firstByte[Result uint8 | int64](bytes []byte) any {
	if len(bytes) == 0 {
		return Result(0)
	}
	return Result(bytes[0])
}

// bytesCall is a call of a stock function of one argument, which it leaves to that function unless it is binary.
type bytesCall struct {
	sql.FunctionExpression
	apply func(bytes []byte) any
}

func (c *bytesCall) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	call, err := c.FunctionExpression.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}
	return &bytesCall{call.(sql.FunctionExpression), c.apply}, nil
}

func (c *bytesCall) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	argument := c.Children()[0]
	value, err := argument.Eval(ctx, row)
	if err != nil {
		return nil, err
	}
	if bytes, isBytes := value.([]byte); isBytes {
		return c.apply(bytes), nil
	}
	call, err := c.FunctionExpression.WithChildren(ctx, expression.NewLiteral(value, argument.Type(ctx)))
	if err != nil {
		return nil, err
	}
	return call.Eval(ctx, nil)
}

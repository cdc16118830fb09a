package mend

import (
	"fmt"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// CastTarget is the type that a cast names. The SQL engine drops a cast whose operand already has the same base type,
// and with it the length. It also counts the length of a CHAR in bytes.
type CastTarget struct {
	// Name is in lower case.
	Name string
	// Length is negative if none was written.
	Length int
}

func (t CastTarget) String() string {
	printed := t.Name
	if t.Length >= 0 {
		printed += fmt.Sprintf("(%d)", t.Length)
	}
	return printed
}

// Cast builds a cast to BINARY, CHAR or NCHAR.
func Cast(ctx *sql.Context, operand sql.Expression, to CastTarget) sql.Expression {
	if to.Name == expression.ConvertToBinary {
		return expression.NewConvertWithLengthAndScale(operand, to.Name, to.Length, 0)
	}
	return castToText(ctx, operand, to)
}

func castToText(ctx *sql.Context, operand sql.Expression, to CastTarget) sql.Expression {
	from := operand.Type(ctx)
	convert := func(ctx *sql.Context, value any) (any, error) {
		converted, _, err := types.TypeAwareConversion(ctx, value, from, types.LongText)
		whole, isText := converted.(string)
		if err != nil || !isText {
			return nil, nil //nolint:nilerr // Bytes that are not text give NULL.
		}
		return to.truncate(ctx, whole), nil
	}
	return &writtenCast{&conversion{operand, collatedType{types.LongText, columnCoercibility}, convert}, to}
}

// truncate cuts a text to the target's length in characters, with a warning.
func (t CastTarget) truncate(ctx *sql.Context, whole string) string {
	if t.Length < 0 || len(whole) <= t.Length {
		return whole
	}
	characters := 0
	for offset := range whole {
		if characters == t.Length {
			ctx.Warn(warnTruncatedValue, "Truncated incorrect CHAR(%d) value: '%.128s'", t.Length, whole)
			return whole[:offset]
		}
		characters++
	}
	return whole
}

// writtenCast is a conversion that the user wrote. It prints as the SQL engine's cast does.
type writtenCast struct {
	// Expression is a [conversion].
	sql.Expression
	to CastTarget
}

func (c *writtenCast) String() string             { return fmt.Sprintf("convert(%s, %s)", c.Expression, c.to) }
func (*writtenCast) IsNullable(*sql.Context) bool { return true }

func (c *writtenCast) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return ctx.GetCollation(), columnCoercibility
}

func (c *writtenCast) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed, err := c.Expression.WithChildren(ctx, children...)
	return &writtenCast{changed, c.to}, err
}

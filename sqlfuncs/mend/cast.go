package mend

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/encodings"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// CastTarget is the type that a cast names. The SQL engine drops a cast whose operand already has the same base type,
// and with it the length. It also counts the length of a CHAR in bytes, and ignores its character set and the digits of
// a TIME.
type CastTarget struct {
	// Name is in lower case.
	Name string
	// Length is negative if none was written.
	Length int
	// Charset is in lower case. It is empty for UTF-8.
	Charset string
}

func (t CastTarget) String() string {
	printed := t.Name
	if t.Length >= 0 {
		printed += fmt.Sprintf("(%d)", t.Length)
	}
	if t.Charset != "" {
		printed += " character set " + t.Charset
	}
	return printed
}

// Cast builds a cast to BINARY, CHAR, NCHAR, DATE, DATETIME or TIME.
func Cast(ctx *sql.Context, operand sql.Expression, to CastTarget) sql.Expression {
	switch to.Name {
	case expression.ConvertToBinary:
		return expression.NewConvertWithLengthAndScale(operand, to.Name, to.Length, 0)
	case expression.ConvertToDate, expression.ConvertToDatetime, expression.ConvertToTime:
		return castToTemporal(ctx, operand, to)
	}
	return castToText(ctx, operand, to)
}

func castToText(ctx *sql.Context, operand sql.Expression, to CastTarget) sql.Expression {
	from := operand.Type(ctx)
	result := collatedType{types.LongText, columnCoercibility}
	var encoder encodings.Encoder
	if set, err := sql.ParseCharacterSet(to.Charset); err == nil && to.Charset != "" && set.Encoder() != nil {
		encoder = set.Encoder()
		result.typ = types.CreateLongText(set.DefaultCollation())
	}

	convert := func(ctx *sql.Context, value any) (_ any, err error) {
		if bytes, isBytes := value.([]byte); isBytes && encoder != nil {
			decoded, isValid := encoder.Decode(bytes)
			if !isValid {
				return nil, nil
			}
			value = string(decoded)
		}
		converted, _, err := types.TypeAwareConversion(ctx, value, from, types.LongText)
		whole, isText := converted.(string)
		if err != nil || !isText {
			return nil, nil //nolint:nilerr // Bytes that are not text give NULL.
		}
		return to.restrict(encoder, to.truncate(ctx, whole))
	}
	return &writtenCast{&conversion{operand, result, convert}, to}
}

// restrict replaces each character that the target's set lacks by a question mark. The encoder is nil if the SQL engine
// has no table for that set, and then only ASCII is accepted.
func (t CastTarget) restrict(encoder encodings.Encoder, whole string) (string, error) {
	isBeyondASCII := func(character rune) bool { return character >= utf8.RuneSelf }
	if t.Charset == "" || !strings.ContainsFunc(whole, isBeyondASCII) {
		return whole, nil
	}
	if encoder == nil {
		return "", sqlerr.Unsupported.New("CAST to the character set %s takes only ASCII: use utf8mb4", t.Charset)
	}
	return strings.Map(func(character rune) rune {
		if _, exists := encoder.EncodeRune(utf8.AppendRune(nil, character)); !exists {
			return '?'
		}
		return character
	}, whole), nil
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
	if c.to.Charset != "" || classOf(c.Type(ctx)) != text {
		return sql.GetCoercibility(ctx, c.Expression)
	}
	return ctx.GetCollation(), columnCoercibility
}

func (c *writtenCast) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	changed, err := c.Expression.WithChildren(ctx, children...)
	return &writtenCast{changed, c.to}, err
}

package mend

import (
	"math"
	"strings"
	"unicode/utf8"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"
)

// correctLike corrects LIKE. The optimizer turns a pattern with a constant prefix into an index range, and gets that
// wrong if the pattern has an escape or the subject is not text. An explicit ESCAPE, or a cast of the subject, stops
// it.
func correctLike(ctx *sql.Context, e *expression.Like) sql.Expression {
	pattern, isLiteral := literalValue(e.Right()).(string)
	escape := e.Escape
	if escape == nil && strings.Contains(pattern, `\`) {
		escape = expression.NewLiteral(`\`, types.LongText)
	}

	subject := AsText(ctx, e.Left())
	if forcesBytes(ctx, subject, e.Right()) || forcesBytes(ctx, e.Right(), subject) {
		subject = &conversion{subject, collatedType{types.LongBlob, explicitCoercibility}, keepValue}
		return &wildcardMatch{Like: expression.NewLike(subject, e.Right(), escape).(*expression.Like)}
	}

	stock := expression.NewLike(subject, e.Right(), escape)
	// The stock LIKE panics if its ESCAPE is empty.
	escapeText, _ := literalValue(escape).(string)
	if isLiteral && isPrefixPattern(pattern) && (escape == nil || escapeText != "") {
		return stock
	}
	return &wildcardMatch{Like: stock.(*expression.Like)}
}

// forcesBytes reports whether an operand is a binary string that is as coercible as the text beside it. MySQL then
// matches bytes, but the SQL engine uses the text's collation.
func forcesBytes(ctx *sql.Context, operand, beside sql.Expression) bool {
	typ := typeOf(ctx, operand)
	if typ == nil || !types.IsBinaryType(typ) || classesOf(ctx, beside) != text {
		return false
	}
	_, coercibility := sql.GetCoercibility(ctx, operand)
	return coercibility == collatedTypeOf(ctx, beside).coercibility
}

// isPrefixPattern reports whether a pattern has no % but at its end. The stock LIKE matches it without backtracking,
// and may use an index for it.
func isPrefixPattern(pattern string) bool {
	return !strings.Contains(strings.TrimSuffix(pattern, "%"), "%")
}

// wildcardMatch replaces the stock LIKE, which cannot be stopped. A match can take as many steps as the length of the
// subject times that of the pattern.
type wildcardMatch struct {
	*expression.Like
	// compiled caches the last pattern used.
	compiled *likePattern
}

func (w *wildcardMatch) Stock() sql.Expression { return w.Like }

func (w *wildcardMatch) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	stock, err := w.Like.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}
	return &wildcardMatch{Like: stock.(*expression.Like)}, nil
}

func (w *wildcardMatch) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	subject, isNull, err := evalString(ctx, w.Left(), row)
	if isNull || err != nil {
		return nil, err
	}
	pattern, isNull, err := evalString(ctx, w.Right(), row)
	if isNull || err != nil {
		return nil, err
	}
	escape, err := w.evalEscape(ctx, row)
	if err != nil {
		return nil, err
	}

	if w.compiled == nil || w.compiled.text != pattern || w.compiled.escape != escape {
		collation, _ := w.CollationCoercibility(ctx)
		w.compiled, err = compileLike(collation, pattern, escape)
		if err != nil {
			ctx.Warn(mysql.ERInvalidCharacterString, "%s", err.Error())
			return nil, nil
		}
	}
	return w.compiled.matches(ctx, subject)
}

func evalString(ctx *sql.Context, e sql.Expression, row sql.Row) (str string, isNull bool, err error) {
	value, err := e.Eval(ctx, row)
	if value == nil || err != nil {
		return "", true, err
	}
	if str, isString := value.(string); isString {
		return str, false, nil
	}
	str, _, err = types.ConvertToCollatedString(ctx, value, e.Type(ctx))
	return str, false, err
}

// noEscape stands for the escape character when ESCAPE gives an empty string. It equals no character.
const noEscape rune = -1

func (w *wildcardMatch) evalEscape(ctx *sql.Context, row sql.Row) (rune, error) {
	if w.Escape == nil {
		return '\\', nil
	}

	escape, isNull, err := evalString(ctx, w.Escape, row)
	char, size := utf8.DecodeRuneInString(escape)
	switch {
	case isNull || err != nil:
		return '\\', err
	case escape == "":
		return noEscape, nil
	case size < len(escape):
		return 0, sql.ErrInvalidArgument.New("ESCAPE")
	}
	return char, nil
}

// These are the tokens for the wildcards _ and %. Any other token is the collation weight of a character.
const (
	anyCharacter int32 = math.MinInt32 + iota
	anySequence
)

// likePattern is a compiled pattern of LIKE.
type likePattern struct {
	text   string
	escape rune
	tokens []int32
	// nextRune decodes the first character of a string, and weight returns its weight in the collation.
	nextRune func(string) (rune, int)
	weight   sql.CollationSorter
}

// compileLike fails if the pattern is not valid in its character set.
func compileLike(collation sql.CollationID, text string, escape rune) (*likePattern, error) {
	charset := collation.CharacterSet()
	p := &likePattern{text: text, escape: escape, nextRune: charset.Encoder().NextRune, weight: collation.Sorter()}

	isEscaped := false
	for rest := text; rest != ""; {
		char, size := p.nextRune(rest)
		if char == utf8.RuneError && size <= 1 {
			return nil, sql.ErrCharSetInvalidString.New(charset.Name(), text)
		}
		rest = rest[size:]

		token := p.weight(char)
		switch {
		case isEscaped:
			isEscaped = false
		case char == '_':
			token = anyCharacter
		case char == '%':
			token = anySequence
		case char == escape && rest != "":
			isEscaped = true
			continue
		}
		p.tokens = append(p.tokens, token)
	}
	return p, nil
}

// matches reports whether a string matches. After a mismatch it backtracks only to the latest %. That is enough,
// because the latest % can absorb whatever an earlier one could.
func (p *likePattern) matches(ctx *sql.Context, subject string) (bool, error) {
	const movesPerCheck = 1 << 16
	token, offset := 0, 0
	// retryToken is the token after the latest %, and retryOffset is the offset in the subject where that was last
	// tried.
	retryToken, retryOffset := -1, 0
	for moves := 1; offset < len(subject); moves++ {
		if moves%movesPerCheck == 0 && ctx.Err() != nil {
			return false, ctx.Err()
		}

		if token < len(p.tokens) && p.tokens[token] == anySequence {
			token++
			if token == len(p.tokens) {
				return true, nil
			}
			retryToken, retryOffset = token, offset
			continue
		}

		char, size := p.nextRune(subject[offset:])
		if char == utf8.RuneError && size <= 1 {
			return false, nil
		}
		if token < len(p.tokens) && (p.tokens[token] == anyCharacter || p.tokens[token] == p.weight(char)) {
			token++
			offset += size
			continue
		}

		if retryToken < 0 {
			return false, nil
		}
		_, skipped := p.nextRune(subject[retryOffset:])
		retryOffset += skipped
		token, offset = retryToken, retryOffset
	}

	for token < len(p.tokens) && p.tokens[token] == anySequence {
		token++
	}
	return token == len(p.tokens), nil
}

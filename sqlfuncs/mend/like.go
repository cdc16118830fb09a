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

// isPrefixPattern reports whether the engine matches a pattern without backtracking. It may also make a range of it.
func isPrefixPattern(pattern string) bool {
	return !strings.Contains(strings.TrimSuffix(pattern, "%"), "%")
}

// wildcardMatch is LIKE. The engine's takes time exponential in the number of wildcards, and cannot be stopped.
type wildcardMatch struct {
	*expression.Like
	// compiled is the last pattern used.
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
		if w.compiled, err = compileLike(collation, pattern, escape); err != nil {
			ctx.Warn(mysql.ERInvalidCharacterString, "%s", err.Error())
			return nil, nil
		}
	}
	return w.compiled.matches(ctx, subject)
}

func evalString(ctx *sql.Context, e sql.Expression, row sql.Row) (spelled string, isNull bool, err error) {
	value, err := e.Eval(ctx, row)
	if value == nil || err != nil {
		return "", true, err
	}
	if spelled, isString := value.(string); isString {
		return spelled, false, nil
	}
	spelled, _, err = types.ConvertToCollatedString(ctx, value, e.Type(ctx))
	return spelled, false, err
}

// noEscape is the escape character of ESCAPE with an empty text.
const noEscape rune = -1

func (w *wildcardMatch) evalEscape(ctx *sql.Context, row sql.Row) (rune, error) {
	if w.Escape == nil {
		return '\\', nil
	}
	escape, isNull, err := evalString(ctx, w.Escape, row)
	letter, size := utf8.DecodeRuneInString(escape)
	switch {
	case isNull || err != nil:
		return '\\', err
	case escape == "":
		return noEscape, nil
	case size < len(escape):
		return 0, sql.ErrInvalidArgument.New("ESCAPE")
	}
	return letter, nil
}

// The steps of a pattern that are not the weights of characters.
const (
	anyCharacter int32 = math.MinInt32 + iota
	anySequence
)

type likePattern struct {
	text   string
	escape rune
	steps  []int32
	// next reads a character, and weight gives its place in the collation.
	next   func(string) (rune, int)
	weight sql.CollationSorter
}

// compileLike fails if the pattern is not valid in its character set.
func compileLike(collation sql.CollationID, text string, escape rune) (*likePattern, error) {
	charset := collation.CharacterSet()
	p := &likePattern{text: text, escape: escape, next: charset.Encoder().NextRune, weight: collation.Sorter()}
	isEscaped := false
	for rest := text; rest != ""; {
		letter, size := p.next(rest)
		if letter == utf8.RuneError && size <= 1 {
			return nil, sql.ErrCharSetInvalidString.New(charset.Name(), text)
		}
		rest = rest[size:]
		step := p.weight(letter)
		switch {
		case isEscaped:
			isEscaped = false
		case letter == '_':
			step = anyCharacter
		case letter == '%':
			step = anySequence
		case letter == escape && rest != "":
			isEscaped = true
			continue
		}
		p.steps = append(p.steps, step)
	}
	return p, nil
}

// matches backtracks only to the last %, since whatever an earlier one could take, the last can take instead.
func (p *likePattern) matches(ctx *sql.Context, subject string) (bool, error) {
	const movesPerCheck = 1 << 16
	step, at := 0, 0
	// retryStep is the step after the last %, and retryAt where that was last tried.
	retryStep, retryAt := -1, 0
	for moves := 1; at < len(subject); moves++ {
		if moves%movesPerCheck == 0 && ctx.Err() != nil {
			return false, ctx.Err()
		}
		if step < len(p.steps) && p.steps[step] == anySequence {
			step++
			if step == len(p.steps) {
				return true, nil
			}
			retryStep, retryAt = step, at
			continue
		}
		letter, size := p.next(subject[at:])
		if letter == utf8.RuneError && size <= 1 {
			return false, nil
		}
		if step < len(p.steps) && (p.steps[step] == anyCharacter || p.steps[step] == p.weight(letter)) {
			step++
			at += size
			continue
		}
		if retryStep < 0 {
			return false, nil
		}
		_, skipped := p.next(subject[retryAt:])
		retryAt += skipped
		step, at = retryStep, retryAt
	}
	for step < len(p.steps) && p.steps[step] == anySequence {
		step++
	}
	return step == len(p.steps), nil
}

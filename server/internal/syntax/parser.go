// Package syntax parses Meanwhile's SQL with the stock grammar.
//
// Where the stock parser stops at an added type or clause, that is read here and replaced by a stock
// marker of the same length, so that every position in the tree still holds for the user's text. A walk
// over the tree then takes the markers out, wraps operators in the hooks of package sqlfuncs, and refuses
// what the server does not allow.
package syntax

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
	"github.com/dolthub/vitess/go/vt/vterrors"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// Parser is a [sql.Parser].
type Parser struct{}

// Homes is a session that knows which database a stored statement was loaded from.
type Homes interface {
	HomeOf(statement string) (database string)
}

// Statement is the first statement of a text.
type Statement struct {
	// Tree is nil if the text holds only comments.
	Tree ast.Statement
	// Text is the statement, and Rest what follows its semicolon.
	Text, Rest string
	Parameters int
	// Ignored names the clauses that have no effect, each of which is owed a warning.
	Ignored []string
}

// First parses the first statement of a client's text, under the session's SQL mode.
func First(ctx *sql.Context, text string) (Statement, error) {
	mode := sql.LoadSqlMode(ctx)
	options := mode.ParserOptions()
	lexical := normalizer{
		original:           sql.RemoveSpaceAndDelimiter(text, ';'),
		literalBackslashes: mode.ModeEnabled(sql.NoBackslashEscapes),
		ansiQuotes:         options.AnsiQuotes,
	}
	first, _, err := parse(ctx, lexical.normalize(), options, mode)
	// The rest is normalized in its turn, as this statement may change the mode.
	rest := lexical.originalSuffix(first.Rest)
	if errors.Is(err, ast.ErrEmpty) {
		err = nil
	} else if ddl, is := first.Tree.(*ast.DDL); is && err == nil && keepsText(ddl) && strings.Contains(first.Text, "/*") {
		first, _, err = parse(ctx, withoutVersionMarks(first.Text), options, mode)
	}
	first.Rest = rest
	if err == nil && lexical.literalBackslashes && StoresText(first.Tree) {
		err = refuseStoredLike(tokensOf(first.Text, options))
	}
	return first, err
}

// keepsText reports whether a statement is stored as it was written.
func keepsText(ddl *ast.DDL) bool {
	return ddl.TriggerSpec != nil || ddl.ProcedureSpec != nil || ddl.ViewSpec != nil
}

// Only parses a text that must hold one statement.
func Only(ctx *sql.Context, text string) (Statement, error) {
	first, err := First(ctx, text)
	if first.Rest != "" && err == nil {
		err = errSecondStatement
	}
	return first, err
}

var errSecondStatement = sqlerr.Syntax.New("A second statement follows: send one at a time, or turn on the driver's multi-statement option")

// ParseSimple implements [sql.Parser].
func (p Parser) ParseSimple(text string) (ast.Statement, error) {
	tree, _, _, err := p.ParseWithOptions(context.Background(), text, ';', false, ast.ParserOptions{})
	return tree, err
}

// Parse implements [sql.Parser].
func (p Parser) Parse(ctx *sql.Context, text string, multi bool) (tree ast.Statement, parsed, rest string, err error) {
	return p.ParseWithOptions(ctx, text, ';', multi, sql.LoadSqlMode(ctx).ParserOptions())
}

// ParseWithOptions implements [sql.Parser].
func (Parser) ParseWithOptions(ctx context.Context, text string, delimiter rune, multi bool, options ast.ParserOptions) (tree ast.Statement, parsed, rest string, err error) {
	first, _, err := parse(ctx, sql.RemoveSpaceAndDelimiter(text, delimiter), options, nil)
	if first.Rest != "" && !multi && err == nil {
		err = errSecondStatement
	}
	return first.Tree, first.Text, first.Rest, err
}

// ParseOneWithOptions implements [sql.Parser].
func (Parser) ParseOneWithOptions(ctx context.Context, text string, options ast.ParserOptions) (ast.Statement, int, error) {
	first, end, err := parse(ctx, text, options, nil)
	return first.Tree, end, err
}

// parse reads the first statement of a text. clientMode is nil unless the text comes straight from a client.
func parse(
	ctx context.Context, text string, options ast.ParserOptions, clientMode *sql.SqlMode,
) (first Statement, end int, err error) {
	if err := boundOperators(text, options); err != nil {
		return first, 0, err
	}
	source := extender{original: text, text: text, options: options}
	for {
		first.Tree, end, err = ast.ParseOneWithOptions(ctx, source.text, options)
		if err == nil && source.extendSwitches(first.Tree) {
			continue
		} else if err == nil || errors.Is(err, ast.ErrEmpty) {
			break
		}
		stopped, located := vterrors.AsSyntaxError(err)
		extended := false
		if located {
			if extended, err = source.extendAt(stopped.Position); err != nil {
				return first, 0, err
			}
			err = stopped
		}
		if !extended {
			return first, 0, sql.ErrSyntaxError.New(err.Error())
		}
	}
	if first.Text = text; end > 0 && end < len(text) {
		first.Text = sql.RemoveSpaceAndDelimiter(text[:end], ';')
		if hasTokens(text[end:], options) {
			first.Rest = text[end:]
		}
	}
	if err != nil {
		return first, end, err
	}
	if source.declaration != nil {
		first.Tree = ast.InjectedStatement{Statement: source.declaration}
		return first, end, nil
	}
	w := walker{source: &source, clientMode: clientMode}
	if session, is := ctx.(*sql.Context); is {
		w.session = session
	}
	w.statement(&first.Tree, strings.TrimSpace(first.Text))
	first.Parameters = w.parameters
	if err := cmp.Or(w.err, w.screening.err); err != nil || clientMode == nil {
		return first, end, err
	}
	w.screening.screenText(&first, options)
	first.Ignored = w.screening.ignored
	return first, end, w.screening.err
}

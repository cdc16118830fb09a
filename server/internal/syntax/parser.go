package syntax

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/compat/rewrite"
	"github.com/meanwhiledb/meanwhile/server/internal/lex"
)

// Session is what the parser needs of the session in a [sql.Context].
type Session interface {
	// RoutineDatabase returns the database that the text of a view, a trigger or a procedure was loaded from, or "".
	RoutineDatabase(statement string) string
	// IgnoresVariable reports whether setting a system variable, named in lower case, only gives a warning.
	IgnoresVariable(name string) bool
}

// Statement is the first statement of a text.
type Statement struct {
	// Tree is nil if the text holds only comments.
	Tree ast.Statement
	// Text is the statement, and Rest is what follows its semicolon.
	Text, Rest string
	// Parameters is the number of question marks.
	Parameters int
	// Ignored names the clauses that have no effect. The session must warn of each.
	Ignored []string
}

// ParseFirst parses the first statement of a client's text, under the session's SQL mode.
func ParseFirst(ctx *sql.Context, text string) (Statement, error) {
	mode := sql.LoadSqlMode(ctx)
	options := mode.ParserOptions()
	normalizer := rewrite.Normalizer{
		Original:           sql.RemoveSpaceAndDelimiter(text, ';'),
		LiteralBackslashes: mode.ModeEnabled(sql.NoBackslashEscapes),
		ANSIQuotes:         options.AnsiQuotes,
	}
	first, _, err := parse(ctx, normalizer.Normalize(), options, mode)
	if sql.ErrSyntaxError.Is(err) && strings.Contains(strings.ToLower(text), "share") {
		normalizer.WidensForShare = true
		first, _, err = parse(ctx, normalizer.Normalize(), options, mode)
	}

	// The rest is returned as the client wrote it, because this statement may change the mode that it is read under.
	rest := normalizer.OriginalSuffix(first.Rest)
	if errors.Is(err, ast.ErrEmpty) {
		err = nil
	} else if err == nil && createsRoutine(first.Tree) && strings.Contains(first.Text, "/*") {
		first, _, err = parse(ctx, rewrite.UnwrapVersionComments(first.Text), options, mode)
	}
	first.Rest = rest

	if err == nil && normalizer.LiteralBackslashes && StoresText(first.Tree) {
		err = rewrite.CheckStoredLike(lex.All(first.Text, options))
	}
	return first, err
}

// ParseOne is like [ParseFirst], but fails if a second statement follows.
func ParseOne(ctx *sql.Context, text string) (Statement, error) {
	first, err := ParseFirst(ctx, text)
	if first.Rest != "" && err == nil {
		err = errSecondStatement
	}
	return first, err
}

var errSecondStatement = sqlerr.Syntax.New(
	"A second statement follows: send one at a time, or turn on the driver's multi-statement option")

// Parser is the [sql.Parser] with which the SQL engine parses stored text, such as that of a view.
type Parser struct{}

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
func (Parser) ParseWithOptions(
	ctx context.Context, text string, delimiter rune, multi bool, options ast.ParserOptions,
) (tree ast.Statement, parsed, rest string, err error) {
	first, _, err := parse(ctx, sql.RemoveSpaceAndDelimiter(text, delimiter), options, nil)
	if first.Rest != "" && !multi && err == nil {
		err = errSecondStatement
	}
	return first.Tree, first.Text, first.Rest, err
}

// ParseOneWithOptions implements [sql.Parser].
func (Parser) ParseOneWithOptions(
	ctx context.Context, text string, options ast.ParserOptions,
) (tree ast.Statement, end int, err error) {
	first, end, err := parse(ctx, text, options, nil)
	return first.Tree, end, err
}

// parse reads the first statement of a text, and returns the offset of its end. clientMode is nil unless the text comes
// straight from a client.
func parse(
	ctx context.Context, text string, options ast.ParserOptions, clientMode *sql.SqlMode,
) (first Statement, end int, err error) {
	if err := rewrite.CheckOperatorCount(text, options); err != nil {
		return first, 0, err
	}
	source := extender{original: text, text: text, options: options}
	first.Tree, end, err = source.parse(ctx)
	if err != nil && !errors.Is(err, ast.ErrEmpty) {
		return first, 0, err
	}

	first.Text = text
	if end > 0 && end < len(text) {
		first.Text = sql.RemoveSpaceAndDelimiter(text[:end], ';')
		if lex.HasTokens(text[end:], options) {
			first.Rest = text[end:]
		}
	}
	if err != nil {
		return first, end, err
	}
	if source.statement != nil {
		first.Tree = ast.InjectedStatement{Statement: source.statement}
		return first, end, nil
	}

	w := walker{source: &source, text: strings.TrimSpace(first.Text), clientMode: clientMode}
	w.ctx, _ = ctx.(*sql.Context)
	w.walkStatement(&first.Tree)
	first.Parameters = w.parameters
	w.ignored.checkHintedVariables(w.ctx)
	if err := cmp.Or(w.err, w.ignored.err); err != nil || clientMode == nil {
		return first, end, err
	}

	w.ignored.checkText(&first, options)
	first.Ignored = w.ignored.names
	return first, end, w.ignored.err
}

package syntax

import (
	"cmp"
	"slices"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/lex"
)

// clauseParser is a recursive-descent parser for the added syntax. It keeps only its first error, after which it sees
// no more tokens. So a method may go on without checking err.
type clauseParser struct {
	tokens []lex.Token
	// next is the index of the next token.
	next   int
	source *extender
	// parsed is the clause that is being read.
	parsed Clause
	err    error
}

// peek returns the token at an offset from the next one. The offset may be negative.
func (p *clauseParser) peek(offset int) lex.Token {
	if i := p.next + offset; i >= 0 && i < len(p.tokens) && p.err == nil {
		return p.tokens[i]
	}
	return lex.Token{}
}

func (p *clauseParser) atEnd() bool { return p.peek(0).Kind == 0 }

// take consumes the next token, and returns it.
func (p *clauseParser) take() lex.Token {
	taken := p.peek(0)
	if taken.Kind != 0 {
		p.next++
	}
	return taken
}

// accept consumes a sequence of words if all of them come next.
func (p *clauseParser) accept(words ...string) bool {
	for i, word := range words {
		if !p.peek(i).Is(word) {
			return false
		}
	}
	p.next += len(words)
	return true
}

// acceptKind consumes the next token if it is of a kind.
func (p *clauseParser) acceptKind(kind int) bool {
	return p.peek(0).Kind == kind && p.take().Kind == kind
}

// expect records a syntax error unless ok. The message says what was wanted, and shows the usage of the clause.
func (p *clauseParser) expect(ok bool, wanted, usage string) {
	if ok || p.err != nil {
		return
	}
	found := "the end"
	if !p.atEnd() {
		// The token of a punctuation mark has no text.
		found = "'" + sqlerr.Excerpt(cmp.Or(p.peek(0).Text, p.originalText(p.next))) + "'"
	}
	p.err = sqlerr.Syntax.New("You have an error in your SQL syntax: expected %s and found %s; write %s",
		wanted, found, usage)
}

// originalText returns a token other than the first as it was written.
func (p *clauseParser) originalText(i int) string {
	end := p.tokens[i].End
	return strings.TrimSpace(p.source.original[min(p.tokens[i-1].End, end):end])
}

// expectMark consumes a punctuation mark, which must come next.
func (p *clauseParser) expectMark(mark rune, usage string) {
	p.expect(p.acceptKind(int(mark)), "'"+string(mark)+"'", usage)
}

// refuse records that valid syntax is not supported.
func (p *clauseParser) refuse(format string, args ...any) {
	if p.err == nil {
		p.err = sqlerr.Unsupported.New(format, args...)
	}
}

// name consumes a name, which must come next.
func (p *clauseParser) name(usage string) string {
	p.expect(p.peek(0).IsName() && p.peek(0).Text != "", "a name", usage)
	return p.take().Text
}

// qualifiedName consumes [database.]name.
func (p *clauseParser) qualifiedName(usage string) ast.TableName {
	first := ast.NewTableIdent(p.name(usage))
	if !p.acceptKind('.') {
		return ast.TableName{Name: first}
	}
	return ast.TableName{DbQualifier: first, Name: ast.NewTableIdent(p.name(usage))}
}

// notEnforced consumes an optional [NOT] ENFORCED.
func (p *clauseParser) notEnforced() bool {
	return !p.accept("enforced") && p.acceptKind(ast.NOT_ENFORCED)
}

// storedText returns the text of tokens[first:after], for storing. It is later parsed without the session's SQL mode,
// so it must not depend on that.
func (p *clauseParser) storedText(first, after int) string {
	dependsOnMode := func(t lex.Token) bool {
		return t.Kind == ast.CONCAT || t.Quoted && p.source.original[t.End-1] == '"'
	}
	if slices.ContainsFunc(p.tokens[first:after], dependsOnMode) {
		p.refuse("A key's filter and a rule are read without ANSI_QUOTES and PIPES_AS_CONCAT: " +
			"write `name` and CONCAT()")
	}
	start := p.tokens[first-1].End
	return strings.TrimSpace(p.source.original[start:max(start, p.tokens[after-1].End)])
}

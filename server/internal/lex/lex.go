// Package lex splits SQL text into tokens that know their positions. It wraps the tokenizer of the stock parser
// (vitess), so it reads a text exactly as that does. Start at [Each].
package lex

import (
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// Token is a word, a literal or a punctuation mark. The zero value stands for the end of the text.
type Token struct {
	// Kind is one of the stock parser's constants, or the character itself for a single mark such as '('.
	Kind int
	Text string
	// End is the offset after the token. For FOR and NOT, where the tokenizer looks ahead, it is the offset after the
	// next token.
	End int
	// Quoted is set for a name in backticks or double quotes.
	Quoted bool
}

// Is reports whether the token is the given word, in any case and without quotes.
func (t Token) Is(word string) bool {
	return t.IsName() && !t.Quoted && strings.EqualFold(t.Text, word)
}

// IsName reports whether the token is an identifier or a keyword.
func (t Token) IsName() bool {
	if t.Kind == ast.ID {
		return true
	}
	return t.Text != "" && t.Kind != ast.STRING && t.Kind != ast.NOT_ENFORCED && ast.KeywordString(t.Kind) != ""
}

// Start returns the offset of the token, which must be a word without quotes.
func (t Token) Start() int { return t.End - len(t.Text) }

// Each visits the tokens of a text until visit returns false. It skips comments, and stops after a lexical error.
func Each(text string, options ast.ParserOptions, visit func(Token) bool) {
	tokenizer := ast.NewStringTokenizer(text)
	if options.AnsiQuotes {
		tokenizer = ast.NewStringTokenizerForAnsiQuotes(text)
	}
	tokenizer.PipesAsConcat = options.PipesAsConcat

	for {
		kind, value := tokenizer.Scan()
		if kind == 0 {
			return
		}
		next := Token{Kind: kind, Text: string(value), End: max(0, min(tokenizer.Position-1, len(text)))}
		next.Quoted = kind == ast.ID && next.End > 0 && strings.ContainsRune("`\"", rune(text[next.End-1]))
		if kind != ast.COMMENT && !visit(next) || kind == ast.LEX_ERROR {
			return
		}
	}
}

// All returns the tokens that [Each] visits.
func All(text string, options ast.ParserOptions) (tokens []Token) {
	Each(text, options, func(t Token) bool {
		tokens = append(tokens, t)
		return true
	})
	return tokens
}

// HasTokens reports whether a text holds anything but space, comments and semicolons.
func HasTokens(text string, options ast.ParserOptions) (found bool) {
	// The tokenizer copies its whole text, so it is avoided unless a comment may come first.
	text = strings.TrimLeft(text, " \t\r\n;")
	if text == "" || !strings.ContainsRune("/-#", rune(text[0])) {
		return text != ""
	}
	Each(text, options, func(t Token) bool {
		found = t.Kind != ';'
		return !found
	})
	return found
}

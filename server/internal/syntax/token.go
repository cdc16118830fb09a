package syntax

import (
	"regexp"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// token is a word, a value or a sign. The zero value is the end of the text.
type token struct {
	kind int
	text string
	// end is the offset after it. For FOR and NOT, where the tokenizer looks ahead, it is that of the next token.
	end    int
	quoted bool
}

func (t token) is(word string) bool {
	return t.isName() && !t.quoted && strings.EqualFold(t.text, word)
}

func (t token) isName() bool {
	return t.kind == ast.ID || t.text != "" && t.kind != ast.STRING && t.kind != ast.NOT_ENFORCED && ast.KeywordString(t.kind) != ""
}

// start is the offset of an unquoted word.
func (t token) start() int { return t.end - len(t.text) }

// eachToken visits the tokens, without comments, until visit returns false.
func eachToken(text string, options ast.ParserOptions, visit func(token) bool) {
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
		next := token{kind: kind, text: string(value), end: max(0, min(tokenizer.Position-1, len(text)))}
		next.quoted = kind == ast.ID && next.end > 0 && strings.ContainsRune("`\"", rune(text[next.end-1]))
		if kind != ast.COMMENT && !visit(next) || kind == ast.LEX_ERROR {
			return
		}
	}
}

func tokensOf(text string, options ast.ParserOptions) (tokens []token) {
	eachToken(text, options, func(t token) bool {
		tokens = append(tokens, t)
		return true
	})
	return tokens
}

func hasTokens(text string, options ast.ParserOptions) (found bool) {
	// The tokenizer copies its text, and a script's next statement nearly always begins with a letter.
	text = strings.TrimLeft(text, " \t\r\n;")
	if text == "" || !strings.ContainsRune("/-#", rune(text[0])) {
		return text != ""
	}
	eachToken(text, options, func(t token) bool {
		found = t.kind != ';'
		return !found
	})
	return found
}

// quotedOrComment matches a quoted text, a comment, or either end of a comment that is run, such as /*!50003 ... */.
var quotedOrComment = regexp.MustCompile(`(?s)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\x60[^\x60]*\x60|(?:--\s|#)[^\n]*|/\*M?!\d*|/\*.*?\*/|\*/`)

// withoutVersionMarks keeps the contents of the comments that are run. A dump wraps each stored statement in one,
// and they cannot nest.
func withoutVersionMarks(text string) string {
	return strings.TrimSpace(quotedOrComment.ReplaceAllStringFunc(text, func(match string) string {
		if match == "*/" || strings.HasPrefix(match, "/*!") || strings.HasPrefix(match, "/*M!") {
			return ""
		}
		return match
	}))
}

// maxOperators bounds the operators and keywords of a statement. The stock parser recurses over a chain of
// them before its depth can be measured, and an overflow of the stack would end the server.
const maxOperators = 500_000

func boundOperators(text string, options ast.ParserOptions) error {
	if len(text) <= 2*maxOperators {
		return nil
	}
	count, last := 0, 0
	eachToken(text, options, func(t token) bool {
		switch t.kind {
		case ast.ID, ast.STRING, ast.INTEGRAL, ast.FLOAT, ast.HEX, ast.HEXNUM, ast.BIT_LITERAL, ast.VALUE_ARG, '(', ')', ',', ';':
		default:
			// A sign, NULL or a function that begins an item of a list makes no chain.
			if last != ',' && last != '(' {
				count++
			}
		}
		last = t.kind
		return count <= maxOperators
	})
	if count > maxOperators {
		return sqlerr.TooDeep.New("The text has too many operators: the limit is %d", maxOperators)
	}
	return nil
}

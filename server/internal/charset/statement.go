package charset

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
)

// Quoting is the part of the SQL mode that decides where a quoted text ends.
type Quoting struct {
	NoBackslashEscapes, ANSIQuotes bool
}

// DecodeStatements converts SQL from a readable character set. Two kinds of literal keep their bytes: one with an
// introducer, such as _binary, and a password, which the client will hash in its own character set.
func DecodeStatements(set sql.CharacterSetID, text string, quoting Quoting) (string, error) {
	if IsUnconverted(set) || IsASCII(text) {
		return text, nil
	}
	decoded := make([]byte, 0, len(text))
	var previous string
	namesPassword := false
	for text != "" {
		length, significant := quoting.nextToken(text)
		token := text[:length]
		text = text[length:]

		isLiteral := token[0] == '\'' || token[0] == '"' && !quoting.ANSIQuotes
		if isLiteral && (isIntroducer(previous) || namesPassword && strings.EqualFold(previous, "by")) {
			decoded = append(decoded, token...)
		} else {
			var err error
			decoded, err = appendDecoded(decoded, set, []byte(token))
			if err != nil {
				return "", err
			}
		}
		if significant {
			previous = token
			namesPassword = namesPassword && token != ";" || strings.EqualFold(token, "identified")
		}
	}
	return string(decoded), nil
}

func isIntroducer(word string) bool {
	name, marked := strings.CutPrefix(word, "_")
	set, err := sql.ParseCharacterSet(name)
	return marked && err == nil && set != sql.CharacterSet_Unspecified
}

// nextToken measures the word, quoted text, comment or other byte that a text starts with. Spaces and comments are not
// significant. In an executable comment, such as /*!50003 ... */, only the two delimiters are insignificant.
func (q Quoting) nextToken(text string) (length int, significant bool) {
	switch first := text[0]; {
	case first == '\'' || first == '"' || first == '`':
		return q.quotedLength(text), true
	case strings.HasPrefix(text, "/*!"):
		return len(text) - len(strings.TrimLeft(text[len("/*!"):], "0123456789")), false
	case strings.HasPrefix(text, "*/") && !strings.HasPrefix(text, "*/*"):
		return len("*/"), false
	case strings.HasPrefix(text, "/*"):
		return lengthThrough(text, len("/*"), "*/"), false
	case first == '#' || strings.HasPrefix(text, "--") && len(text) > 2 && text[2] <= ' ':
		return lengthThrough(text, 1, "\n"), false
	case !inWord(first):
		return 1, first > ' '
	}
	for length < len(text) && inWord(text[length]) {
		length++
	}
	return length, true
}

func (q Quoting) quotedLength(text string) int {
	quote := text[0]
	isName := quote == '`' || quote == '"' && q.ANSIQuotes
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] == '\\' && !isName && !q.NoBackslashEscapes:
			i++
		case text[i] != quote:
		case i+1 < len(text) && text[i+1] == quote:
			i++
		default:
			return i + 1
		}
	}
	return len(text)
}

// lengthThrough measures a text up to the end of the first mark after an offset, or whole if there is none.
func lengthThrough(text string, offset int, mark string) int {
	_, after, _ := strings.Cut(text[offset:], mark)
	return len(text) - len(after)
}

func inWord(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '_' || c == '$' || c >= 0x80
}

// Undecoded returns the statements of a script that are still to be run, in the client's encoding, given their decoded
// form. They must be decoded again, because one statement can change the character set of the next. Decoding keeps
// every semicolon, so the place is found by counting those.
func Undecoded(script, decodedRest string) string {
	const separators = "; \t\r\n"
	script = strings.TrimRight(script, separators)
	start := len(script)
	for range strings.Count(strings.Trim(decodedRest, separators), ";") + 1 {
		start = strings.LastIndexByte(script[:max(start, 0)], ';')
	}
	return script[start+1:]
}

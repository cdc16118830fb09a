package budget

import (
	"reflect"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// LongJSONBytes is the length from which a JSON text should go through [ParseJSON]. A shorter one takes less than
// [MinBytes] to parse.
const LongJSONBytes = 64 << 10

// ParseJSON calls parse for a long JSON text, unless the document would exceed the statement's memory limit. It returns
// nil if the text is not valid. If the statement is stopped it returns at once, and parse finishes in the background.
func ParseJSON(ctx *sql.Context, text string, parse func() (any, error)) (any, error) {
	bytes := parsedSize(text)
	if session, limited := ctx.Session.(Session); limited && int64(bytes) > Limit(ctx) {
		err := Exceeded(Limit(ctx))
		session.Abort(err)
		return nil, err
	}

	parsed := make(chan any, 1)
	go func() {
		document, err := parse()
		if err != nil {
			document = nil
		}
		parsed <- document
	}()

	select {
	case document := <-parsed:
		return document, holdDocument(ctx, document, bytes)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// parsedSize estimates the memory of a document from the length of its text and the punctuation outside its strings.
func parsedSize(text string) int {
	// objectBytes is the size of the smallest Go map.
	const objectBytes = 336
	bytes := len(text)
	inString := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			inString = !inString
		case c == '\\':
			i++
		case inString:
		case c == '{':
			bytes += objectBytes
		case c == '[' || c == ',' || c == ':':
			bytes += cellOverhead
		}
	}
	return bytes
}

// holdDocument charges some bytes for as long as the outermost array or object of a document is reachable.
func holdDocument(ctx *sql.Context, document any, bytes int) error {
	parsed, _ := document.(types.JSONDocument)
	root := reflect.ValueOf(parsed.Val)
	if root.Kind() != reflect.Map && root.Kind() != reflect.Slice || root.Len() == 0 {
		return nil
	}
	return holdOnce(ctx, (*byte)(root.UnsafePointer()), bytes)
}

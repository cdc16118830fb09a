package session

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/wire"
)

// load hands the engine a file in the default format. It would itself cut lines before it looks at quotes
// and escapes, and keep a doubled quote.
func (e executor) load(ctx *sql.Context, node *plan.LoadData, row sql.Row) (sql.RowIter, error) {
	if node.FieldsTerminatedBy == "" || node.LinesTerminatedBy == "" {
		return nil, sqlerr.Unsupported.New("LOAD DATA needs terminators for fields and for lines")
	}
	decode, err := decoderFor(node)
	if err != nil {
		return nil, err
	}
	plain := *node
	if plain.SetExprs, err = withNullFields(ctx, node.SetExprs); err != nil {
		return nil, err
	}
	plain.FieldsTerminatedBy, plain.LinesTerminatedBy, plain.FieldsEscapedBy, plain.FieldsEnclosedBy, plain.LinesStartingBy = "\t", "\n", `\`, "", ""
	reformatting := delegating(ctx, &plain)
	reformatting.ApplyOpts(sql.WithServices(sql.Services{LoadInfile: func(name string) (io.ReadCloser, error) {
		file, err := ctx.LoadInfile(name)
		return &reformatter{Closer: file, format: node, decode: decode, in: bufio.NewReader(file)}, err
	}}))
	return e.engine.Build(reformatting, &plain, row)
}

// withNullFields mends the variables in SET, to which the engine gives a NULL field as the word.
func withNullFields(ctx *sql.Context, values []sql.Expression) (mended []sql.Expression, err error) {
	mended = slices.Clone(values)
	for i := 0; i < len(values) && err == nil; i++ {
		if values[i] == nil {
			continue
		}
		mended[i], _, err = transform.Expr(ctx, values[i], func(_ *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
			if _, is := e.(*expression.UserVar); is {
				return nullField{e}, transform.NewTree, nil
			}
			return e, transform.SameTree, nil
		})
	}
	return mended, err
}

type nullField struct{ sql.Expression }

func (n nullField) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	value, err := n.Expression.Eval(ctx, row)
	if text, _ := value.(string); text == "NULL" {
		return nil, err
	}
	return value, err
}

// decoderFor returns what turns a line of the file into UTF-8, and reports whether it could.
func decoderFor(node *plan.LoadData) (func([]byte) ([]byte, bool), error) {
	switch strings.ToLower(node.Charset) {
	case "", "utf8", "utf8mb3", "utf8mb4", "ascii":
		if !slices.ContainsFunc(node.DestSch, func(column *sql.Column) bool { return types.IsBinaryType(column.Type) && !types.IsJSON(column.Type) }) {
			return func(line []byte) ([]byte, bool) { return line, utf8.Valid(line) }, nil
		}
		fallthrough
	case "binary":
		return func(line []byte) ([]byte, bool) { return line, true }, nil
	case "latin1":
		return sql.CharacterSet_latin1.Encoder().Decode, nil
	}
	return nil, sqlerr.Unsupported.New("LOAD DATA reads the character sets utf8mb4, latin1 and binary: convert the file from %s", sqlerr.Excerpt(node.Charset))
}

// reformatter reads a file in a statement's format, and gives it with tabs, newlines and backslashes.
type reformatter struct {
	io.Closer
	format *plan.LoadData
	decode func([]byte) ([]byte, bool)
	in     *bufio.Reader
	line   bytes.Buffer
	lines  int
	// failure is the first error in reading, or io.EOF.
	failure error
}

func (r *reformatter) Read(into []byte) (int, error) {
	if r.line.Len() == 0 && r.failure == nil {
		r.nextLine()
	}
	if r.line.Len() == 0 {
		return 0, r.failure
	}
	return r.line.Read(into)
}

func (r *reformatter) nextLine() {
	if r.lines++; r.lines == 1 && r.format.Charset != "binary" {
		r.accept("\ufeff")
	}
	for r.format.LinesStartingBy != "" && !r.accept(r.format.LinesStartingBy) && r.failure == nil {
		r.take()
	}
	for r.nextField() {
		r.line.WriteByte('\t')
	}
	if r.failure == nil {
		r.line.WriteByte('\n')
	}
	decoded, valid := r.decode(r.line.Bytes())
	if r.line.Reset(); !valid {
		r.failure = sqlerr.BadValue.New("Row %d of the file is not UTF-8: convert the file, or name its CHARACTER SET", r.lines)
	} else if r.failure == nil || errors.Is(r.failure, io.EOF) {
		r.line.Write(decoded)
	}
}

// nextField copies a field, and reports whether the line has another.
func (r *reformatter) nextField() bool {
	f := r.format
	quote := f.FieldsEnclosedBy
	enclosed := r.accept(quote)
	for r.failure == nil {
		switch {
		case r.line.Len() > wire.MaxCommandBytes:
			r.failure = sqlerr.PacketTooLarge.New("A line of the file is too long: the limit is %d bytes; is a quote left open?", wire.MaxCommandBytes)
		case enclosed && r.accept(quote+quote):
			r.text(quote[0])
		case enclosed && r.accept(quote+f.FieldsTerminatedBy), !enclosed && r.accept(f.FieldsTerminatedBy):
			return true
		case enclosed && r.accept(quote+f.LinesTerminatedBy), !enclosed && r.accept(f.LinesTerminatedBy):
			return false
		case enclosed && r.accept(quote):
			if _, err := r.in.Peek(1); err == nil {
				r.text(quote[0])
			} else {
				enclosed, r.failure = false, err
			}
		case f.FieldsEscapedBy != quote && r.accept(f.FieldsEscapedBy):
			r.escaped()
		default:
			if c, more := r.take(); more {
				r.text(c)
			}
		}
	}
	if enclosed && errors.Is(r.failure, io.EOF) {
		r.failure = sqlerr.BadValue.New("The file ends inside a field: a closing %s is missing", quote)
	}
	return false
}

func (r *reformatter) escaped() {
	switch c, more := r.take(); {
	case !more:
		r.text(r.format.FieldsEscapedBy[0])
	case strings.IndexByte("0bnrtZN", c) >= 0:
		r.line.Write([]byte{'\\', c})
	default:
		r.text(c)
	}
}

func (r *reformatter) text(c byte) {
	if at := strings.IndexByte("\t\n\\", c); at >= 0 {
		r.line.WriteByte('\\')
		c = `tn\`[at]
	}
	r.line.WriteByte(c)
}

func (r *reformatter) take() (c byte, more bool) {
	c, r.failure = r.in.ReadByte()
	return c, r.failure == nil
}

func (r *reformatter) accept(mark string) bool {
	// A failure to read comes again in take.
	if ahead, _ := r.in.Peek(len(mark)); mark == "" || string(ahead) != mark {
		return false
	}
	_, err := r.in.Discard(len(mark))
	return err == nil
}

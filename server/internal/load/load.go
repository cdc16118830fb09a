// Package load runs LOAD DATA LOCAL.
//
// The SQL engine plans the statement as an INSERT whose source is a node that reads the file. [Rows] replaces that
// node, because the SQL engine splits lines before it looks at quotes and escapes, and takes both an empty field and
// the text "NULL" for NULL. [Direct] wraps the INSERT, so that simple lines can go straight to the table.
//
// Invariants:
//
//  1. The file is streamed: one line is in memory at a time, and a line's size is limited.
//  2. Lines are stored in the order of the file, whether directly or by the SQL engine.
//
// Start at [Rows]. fields.go splits the file into lines and fields.
package load

import (
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/direct"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// Rows asks the client for the file, and returns a row for each of its lines. tree is the running statement.
func Rows(ctx *sql.Context, node *plan.LoadData, tree ast.Statement) (sql.RowIter, error) {
	if node.FieldsTerminatedBy == "" || node.LinesTerminatedBy == "" {
		return nil, sqlerr.Unsupported.New("LOAD DATA needs terminators for fields and for lines")
	}
	if _, allowed, _ := sql.SystemVariables.GetGlobal("local_infile"); allowed == int8(0) {
		return nil, sqlerr.Forbidden.New("LOAD DATA LOCAL is turned off: set local_infile to 1")
	}
	decode, err := decoderFor(node)
	if err != nil {
		return nil, err
	}
	file, err := ctx.LoadInfile(node.File)
	if err != nil {
		return nil, err
	}

	rows := &fileRows{
		node: node, file: file, fields: newFieldReader(node, decode, file),
		width: fieldsPerLine(node, tree), columns: targetColumns(node),
	}
	rows.direct, _ = ctx.Value(directLoadKey{}).(*directLoad)
	for _, column := range node.DestSch {
		field := expression.NewGetField(0, types.LongText, "", true)
		rows.converters = append(rows.converters, mend.Storing{Lenient: true}.Into(ctx, column.Type, field))
	}
	return rows, nil
}

// targetColumns returns the positions of the columns that the plan names, or of all columns if it names none.
func targetColumns(node *plan.LoadData) (positions []int) {
	for _, name := range node.ColNames {
		positions = append(positions, node.DestSch.IndexOfColName(name))
	}
	if positions == nil {
		for position := range node.DestSch {
			positions = append(positions, position)
		}
	}
	return positions
}

// fieldsPerLine counts the columns and variables that the statement lists, or else all visible columns. It needs the
// tree, because the plan mixes that list with the columns of the SET clause.
func fieldsPerLine(node *plan.LoadData, tree ast.Statement) (count int) {
	if statement, isLoad := tree.(*ast.Load); isLoad && len(statement.Columns) > 0 {
		return len(statement.Columns)
	}
	for _, column := range node.DestSch {
		if !column.Hidden && !column.HiddenSystem {
			count++
		}
	}
	return count
}

// decoder converts a field from the file's character set to UTF-8.
type decoder func(field []byte) (decoded []byte, valid bool)

func keepBytes(field []byte) ([]byte, bool) { return field, true }

func requireUTF8(field []byte) ([]byte, bool) { return field, utf8.Valid(field) }

func decoderFor(node *plan.LoadData) (decoder, error) {
	switch strings.ToLower(node.Charset) {
	case "", "utf8", "utf8mb3", "utf8mb4", "ascii":
		if slices.ContainsFunc(node.DestSch, isBinary) {
			return keepBytes, nil
		}
		return requireUTF8, nil
	case "binary":
		return keepBytes, nil
	case "latin1":
		return sql.CharacterSet_latin1.Encoder().Decode, nil
	}
	return nil, sqlerr.Unsupported.New(
		"LOAD DATA reads the character sets utf8mb4, latin1 and binary: convert the file from %s",
		sqlerr.Excerpt(node.Charset))
}

func isBinary(column *sql.Column) bool {
	return types.IsBinaryType(column.Type) && !types.IsJSON(column.Type)
}

// fileRows returns a row for each line that the SQL engine must store.
type fileRows struct {
	node   *plan.LoadData
	file   io.Closer
	fields *fieldReader
	// width is the number of fields that a line should have.
	width int
	// direct, if set, is offered each line first.
	direct *directLoad
	// columns holds the position in the table of each cell of a returned row.
	columns []int
	// converters has an expression for each column of the table, which converts a field to that column's type.
	converters []sql.Expression
}

func (r *fileRows) Close(*sql.Context) error { return r.file.Close() }

func (r *fileRows) Next(ctx *sql.Context) (sql.Row, error) {
	line, err := r.nextLine(ctx)
	if err != nil {
		return nil, err
	}

	cells, err := r.assignFields(ctx, r.valuesOf(ctx, line))
	for position, value := range r.node.SetExprs {
		if value != nil && err == nil {
			converted := mend.Storing{Lenient: true}.Into(ctx, r.node.DestSch[position].Type, value)
			cells[position], err = converted.Eval(ctx, cells)
		}
	}

	row := make(sql.Row, len(cells))
	for i, position := range r.columns {
		row[i] = cells[position]
	}
	return row, err
}

// nextLine returns the next line that is neither skipped by IGNORE n LINES nor stored directly. It also returns the
// error of a line that it tried to store directly, which the SQL engine then treats like one of its own under IGNORE.
func (r *fileRows) nextLine(ctx *sql.Context) ([]direct.Field, error) {
	for {
		line, err := r.fields.next()
		if err != nil {
			return nil, err
		}
		if int64(r.fields.lineNumber) <= r.node.IgnoreNum {
			continue
		}

		stored, err := r.direct.store(ctx, line)
		if err != nil || !stored {
			return line, err
		}
	}
}

// valuesOf returns the fields of a line as strings and NULLs, and warns if there are too few or too many.
func (r *fileRows) valuesOf(ctx *sql.Context, line []direct.Field) sql.Row {
	number := r.fields.lineNumber
	if len(line) < r.width {
		ctx.Warn(1261, "Row %d doesn't contain data for all columns", number)
	} else if len(line) > r.width {
		ctx.Warn(1262, "Row %d was truncated; it contained more data than there were input columns", number)
	}

	values := make(sql.Row, len(line))
	for i, field := range line {
		if !field.Null {
			values[i] = field.Text
		}
	}
	return values
}

// assignFields puts the fields of a line into user variables and into a row of the table. The other cells of the row
// get their defaults.
func (r *fileRows) assignFields(ctx *sql.Context, fields sql.Row) (cells sql.Row, err error) {
	cells = make(sql.Row, len(r.node.DestSch))
	filled := make([]bool, len(r.node.DestSch))
	unfilled := r.columns
	if len(r.node.ColNames) == 0 && r.node.UserVars[0] != nil {
		unfilled = nil // The statement lists only variables.
	}

	// UserVars has an entry for each field, which is nil if the field goes to a column.
	for i := 0; i < len(r.node.UserVars) && err == nil; i++ {
		if set, isVariable := r.node.UserVars[i].(*expression.SetField); isVariable {
			var field any
			if i < len(fields) {
				field = fields[i]
			}
			err = ctx.SetUserVariable(ctx, set.LeftChild.(*expression.UserVar).Name, field, types.LongText)
		} else if i < len(fields) && len(unfilled) > 0 {
			position := unfilled[0]
			unfilled = unfilled[1:]
			cells[position], err = r.convert(ctx, position, fields[i:i+1])
			filled[position] = true
		}
	}

	for position, column := range r.node.DestSch {
		if filled[position] || err != nil {
			continue
		}
		if column.Default != nil {
			cells[position], err = column.Default.Eval(ctx, cells)
		} else if !column.Nullable && !column.AutoIncrement {
			cells[position] = column.Type.Zero()
		}
	}
	return cells, err
}

// convert turns a field, given as a row of one value, into a cell of the column at a position.
func (r *fileRows) convert(ctx *sql.Context, position int, field sql.Row) (any, error) {
	if column := r.node.DestSch[position]; field[0] == "" && types.IsTime(column.Type) {
		ctx.Warn(1265, "Data truncated for column '%s'", column.Name)
		return column.Type.Zero(), nil
	}
	return r.converters[position].Eval(ctx, field)
}

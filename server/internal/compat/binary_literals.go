package compat

import (
	"slices"
	"strings"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/server/internal/charset"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/mend"
)

// The SQL engine reads only UTF-8, so a statement in a character set such as latin1 is decoded before it is parsed. But
// dumps and drivers send blobs as plain quoted text, which is decoded with the rest. This file gives such a literal its
// original bytes back wherever it is stored in, or compared with, something binary.

// MayHoldDecodedBytes reports whether decoding may have changed a literal or a parameter of a statement. It applies
// only to a connection with a single-byte character set.
func MayHoldDecodedBytes(text string, tree ast.Statement, bindings map[string]ast.Expr) bool {
	switch tree.(type) {
	case *ast.Prepare, *ast.Execute, *ast.Deallocate, *ast.Show:
		return false
	}
	return len(bindings) > 0 || !charset.IsASCII(text)
}

// QueryWithBytesRestored plans and starts a statement as the SQL engine would, but restores bytes before the analysis.
// An analyzer rule cannot do this, because the SQL engine skips added rules for its simplest statements.
func QueryWithBytesRestored(
	ctx *sql.Context, stock *sqle.Engine, text string, tree ast.Statement, bindings map[string]ast.Expr,
) (sql.Schema, sql.RowIter, error) {
	binder := planbuilder.New(ctx, stock.Analyzer.Catalog, nil)
	if len(bindings) > 0 {
		binder.SetBindings(bindings)
	}
	ctx.ClearWarnings()
	node, flags, err := binder.BindOnly(tree, text, nil)
	if err != nil {
		return nil, nil, err
	}

	node, err = restoreBytesInPlan(ctx, node)
	if err != nil {
		return nil, nil, err
	}

	node, err = stock.Analyzer.Analyze(ctx, node, nil, flags)
	if err != nil {
		return nil, nil, err
	}
	columns, rows, _, err := stock.PrepQueryPlanForExecution(ctx, text, node, flags)
	return columns, rows, err
}

func restoreBytesInPlan(ctx *sql.Context, node sql.Node) (sql.Node, error) {
	node, _, err := transform.NodeExprsWithOpaque(ctx, node, restoreBytesInExpression)
	insert, isInsert := node.(*plan.InsertInto)
	if err != nil || !isInsert {
		return node, err
	}

	// The source of an INSERT is not one of its children, so the transformation skipped it.
	source, err := restoreBytesInPlan(ctx, insert.Source)
	if err != nil {
		return nil, err
	}

	targets := insert.Destination.Schema(ctx)
	restoreRow := func(row []sql.Expression) []sql.Expression {
		row = slices.Clone(row)
		for i := range row {
			target := i
			if i < len(insert.ColumnNames) {
				target = targets.IndexOfColName(insert.ColumnNames[i])
			}
			if target >= 0 && target < len(targets) && holdsBytes(targets[target].Type) {
				row[i] = asBytes(ctx, row[i])
			}
		}
		return row
	}

	switch rows := source.(type) {
	case *plan.Values:
		restored := *rows
		restored.ExpressionTuples = make([][]sql.Expression, len(rows.ExpressionTuples))
		for i, row := range rows.ExpressionTuples {
			restored.ExpressionTuples[i] = restoreRow(row)
		}
		source = &restored
	case *plan.Project:
		source, err = rows.WithExpressions(ctx, restoreRow(rows.Projections)...)
	}
	return insert.WithSource(source), err
}

// byteFunctions read their arguments as bytes.
var byteFunctions = []string{
	"ascii", "bin_to_uuid", "bit_length", "compress", "crc32", "hex", "length", "md5", "octet_length", "ord",
	"sha", "sha1", "sha2", "to_base64", "uncompress",
}

func restoreBytesInExpression(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
	isBinary := func(operand sql.Expression) bool { return holdsBytes(operand.Type(ctx)) }
	operands := e.Children()
	takesBytes := false
	switch e := e.(type) {
	case *plan.Subquery:
		query, err := restoreBytesInPlan(ctx, e.Query)
		return e.WithQuery(query), transform.NewTree, err
	case *expression.SetField:
		takesBytes = isBinary(e.LeftChild)
	case *expression.Binary, *expression.Convert:
		takesBytes = isBinary(e)
	case expression.Comparer, *expression.Between:
		takesBytes = slices.ContainsFunc(operands, isBinary)
	case sql.FunctionExpression:
		name := strings.ToLower(e.FunctionName())
		takesBytes = slices.Contains(byteFunctions, name) ||
			name == "concat" && slices.ContainsFunc(operands, isBinary)
	}

	if !takesBytes {
		return e, transform.SameTree, nil
	}
	restored, err := e.WithChildren(ctx, allAsBytes(ctx, operands)...)
	return restored, transform.NewTree, err
}

func holdsBytes(typ sql.Type) bool {
	return types.IsBit(typ) || types.IsGeometry(typ) || hasCollation(typ, sql.Collation_binary)
}

func hasCollation(typ sql.Type, collation sql.CollationID) bool {
	text, isText := typ.(types.StringType)
	return isText && text.Collation() == collation
}

func allAsBytes(ctx *sql.Context, operands []sql.Expression) []sql.Expression {
	restored := make([]sql.Expression, len(operands))
	for i, operand := range operands {
		restored[i] = asBytes(ctx, operand)
	}
	return restored
}

// asBytes encodes a literal that has no introducer in the connection's character set, and makes it a blob. It does the
// same for text that functions compute from such literals alone, and leaves any other expression as it is.
func asBytes(ctx *sql.Context, e sql.Expression) sql.Expression {
	switch e := e.(type) {
	case expression.Tuple:
		return expression.Tuple(allAsBytes(ctx, e))
	case *expression.Alias:
		if restored, err := e.WithChildren(ctx, asBytes(ctx, e.Child)); err == nil {
			return restored
		}
	case *expression.Literal:
		if isDecodedLiteral(ctx, e) {
			encoded := charset.Encode(ctx.GetCharacterSet(), []byte(e.Value().(string)))
			return expression.NewLiteral(encoded, types.LongBlob)
		}
	default:
		isDecoded := transform.InspectExpr(ctx, e, isDecodedLiteral)
		if isDecoded && !transform.InspectExpr(ctx, e, hasOwnCharset) && types.IsTextOnly(e.Type(ctx)) {
			return encodedText{e}
		}
	}
	return e
}

// isDecodedLiteral reports whether e is a literal that the decoding of the statement has changed.
func isDecodedLiteral(ctx *sql.Context, e sql.Expression) bool {
	literal, isLiteral := e.(*expression.Literal)
	if !isLiteral {
		return false
	}
	text, isText := literal.Value().(string)
	if !isText || !hasCollation(e.Type(ctx), ctx.GetCollation()) || charset.IsASCII(text) {
		return false
	}
	// A literal of a view or a trigger may hold characters that the connection's set lacks.
	set := ctx.GetCharacterSet()
	decoded, err := charset.Decode(set, charset.Encode(set, []byte(text)))
	return err == nil && string(decoded) == text
}

// hasOwnCharset reports whether a part of an expression may give it another character set than the connection's.
func hasOwnCharset(ctx *sql.Context, part sql.Expression) bool {
	switch part := part.(type) {
	case *expression.Literal:
		text, isText := part.Value().(string)
		isPlain := isText && charset.IsASCII(text) || types.IsNumber(part.Type(ctx))
		return !isPlain && !isDecodedLiteral(ctx, part)
	case sql.FunctionExpression:
		return len(part.Children()) == 0 || strings.HasPrefix(strings.ToLower(part.FunctionName()), "json")
	case mend.Substitute:
		return false
	}
	return true
}

// encodedText is a text as bytes in the connection's character set.
type encodedText struct{ sql.Expression }

func (encodedText) Type(*sql.Context) sql.Type   { return types.LongBlob }
func (e encodedText) Children() []sql.Expression { return []sql.Expression{e.Expression} }

func (encodedText) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return encodedText{children[0]}, nil
}

func (e encodedText) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	value, err := e.Expression.Eval(ctx, row)
	if text, isText := value.(string); isText {
		return charset.Encode(ctx.GetCharacterSet(), []byte(text)), err
	}
	return value, err
}

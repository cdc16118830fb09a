package rewrite

import (
	"reflect"
	"slices"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// Before each statement of a procedure, the SQL engine substitutes the values of variables by writing them into the
// tree. That has three faults:
//
//  1. It visits only some places, and not SET, ON, ORDER BY or BETWEEN. So each use of a variable becomes a shared
//     node, which [ListUses] also lists in a place that is visited.
//  2. It drops the variables' types. So each use is wrapped in a cast, and so is each assigned value.
//  3. It takes t.x for a variable x, and a column for a parameter of the caller. So each real use is marked, and
//     [RestoreColumns] undoes the other substitutions.

// variableQualifier is the mark on a name that refers to a variable.
var variableQualifier = ast.TableName{Name: ast.NewTableIdent("\x00")}

// RestoreColumns removes the values that the SQL engine substituted for the names of columns. The session calls it
// before each statement of a procedure.
func RestoreColumns(tree ast.Statement) {
	sqltree.Walk(reflect.ValueOf(tree), func(_ reflect.Value, node ast.SQLNode) bool {
		name, isName := node.(*ast.ColName)
		if isName && name.Qualifier != variableQualifier {
			name.StoredProcVal = nil
		}
		return !isName
	})
}

// Variables are the variables and parameters of a procedure that are in scope, innermost last.
type Variables []variable

type variable struct {
	name string
	typ  *ast.ColumnType
}

// With returns the scope with one more variable. It does not change the original.
func (v Variables) With(name string, typ *ast.ColumnType) Variables {
	return append(slices.Clip(v), variable{name, typ})
}

// typeOf returns nil if no variable has the name.
func (v Variables) typeOf(name ast.ColIdent) *ast.ColumnType {
	for _, declared := range slices.Backward(v) {
		if name.EqualString(declared.name) {
			return declared.typ
		}
	}
	return nil
}

// Mark marks a name that refers to a variable, and returns the variable's type. It returns nil for any other name.
func (v Variables) Mark(name *ast.ColName) *ast.ColumnType {
	if len(v) == 0 || name == nil || !name.Qualifier.IsEmpty() {
		return nil
	}
	typ := v.typeOf(name.Name)
	if typ != nil {
		name.Qualifier = variableQualifier
	}
	return typ
}

// VariableUse returns the shared node for a marked name, and the typed expression around it that replaces the name.
// database is that of the procedure.
func VariableUse(name *ast.ColName, typ *ast.ColumnType, database string) (shared, replacement ast.Expr) {
	shared = &ast.ParenExpr{Expr: name}
	if typ.Collate != "" {
		return shared, &ast.CollateExpr{Expr: shared, Collation: typ.Collate}
	}
	return shared, restoreType(shared, typ, database)
}

func isVariableUse(node ast.SQLNode) bool {
	shared, isParenthesized := node.(*ast.ParenExpr)
	if !isParenthesized {
		return false
	}
	name, isName := shared.Expr.(*ast.ColName)
	return isName && name.Qualifier == variableQualifier
}

// IsSubstitutionRoot reports whether the SQL engine substitutes the variables under a node in one pass, provided that
// no such node encloses it. That holds for a query, a statement that writes rows, and an expression.
func IsSubstitutionRoot(node ast.SQLNode) bool {
	switch node.(type) {
	case ast.SelectStatement, *ast.Insert, *ast.Update, *ast.Delete, ast.Expr:
		return true
	}
	return false
}

// ListUses lists the shared nodes under a substitution root in a place that the SQL engine visits. It changes a
// statement in place and returns nil. For an expression it returns a replacement.
func ListUses(root ast.SQLNode, uses []ast.Expr) ast.Expr {
	switch root := root.(type) {
	case *ast.Select:
		resolveInWhere(&root.Where, uses)
	case *ast.Update:
		resolveInWhere(&root.Where, uses)
	case *ast.Delete:
		resolveInWhere(&root.Where, uses)
	case *ast.SetOp:
		ListUses(root.Left, uses)
	case *ast.Insert:
		ListUses(root.Rows, uses)
	case *ast.AliasedValues:
		row := root.Values[0]
		if i := slices.IndexFunc(row, func(e ast.Expr) bool { return !sqltree.IsA[*ast.Default](e) }); i >= 0 {
			row[i] = withUnused(row[i], uses)
		}
	case ast.Expr:
		return withUnused(root, uses)
	}
	return nil
}

// CastAssignedValues casts each value of a SET or a SELECT ... INTO to the type of its variable. The SQL engine assumes
// that the value has that type, and does not convert it.
func (v Variables) CastAssignedValues(node ast.SQLNode, database string) {
	switch node := node.(type) {
	case *ast.Set:
		for _, assignment := range node.Exprs {
			if assignment.Scope == ast.SetScope_None && assignment.Name.Qualifier.IsEmpty() {
				assignment.Expr = v.castFor(assignment.Name.Name, assignment.Expr, database)
			}
		}
	case *ast.Select:
		if node.Into == nil || len(node.Into.Variables) != len(node.SelectExprs) {
			return
		}
		for i, item := range node.SelectExprs {
			if selected, isExpression := item.(*ast.AliasedExpr); isExpression {
				selected.Expr = v.castFor(node.Into.Variables[i], selected.Expr, database)
			}
		}
	}
}

// castTargets maps the types of variables to the names that CAST has for them.
var castTargets = map[string]string{
	"tinyint": "signed", "smallint": "signed", "mediumint": "signed",
	"int": "signed", "integer": "signed", "bigint": "signed",
	"float": "double", "double": "double", "real": "double",
	"char": "char", "varchar": "char", "text": "char",
}

// castFor returns the value unchanged if the target is not a variable.
func (v Variables) castFor(target ast.ColIdent, value ast.Expr, database string) ast.Expr {
	typ := v.typeOf(target)
	if typ == nil {
		return value
	}
	switch name := castTargets[strings.ToLower(typ.Type)]; {
	case name == "signed" && bool(typ.Unsigned):
		return castTo(value, "unsigned", nil)
	case name != "":
		return castTo(value, name, nil)
	}
	return restoreType(value, typ, database)
}

// restoreType casts a value to a type that a plain literal cannot show. It leaves values of other types alone.
func restoreType(value ast.Expr, typ *ast.ColumnType, database string) ast.Expr {
	if point, isTimepoint := typ.ResolvedType.(timepoint.Type); isTimepoint {
		return sqltree.CastToTimepoint(value, point.Unit, database)
	}
	switch name := strings.ToLower(typ.Type); name {
	case "timestamp":
		return castTo(value, "datetime", typ.Length)
	case "decimal":
		return sqltree.CastToDecimal(value, typ.Length, typ.Scale)
	case "date", "datetime":
		return castTo(value, name, typ.Length)
	}
	return value
}

func castTo(value ast.Expr, typ string, length *ast.SQLVal) ast.Expr {
	return &ast.ConvertExpr{Name: "cast", Expr: value, Type: &ast.ConvertType{Type: typ, Length: length}}
}

package syntax

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/hook"
)

// Before each statement of a procedure, the engine writes the values of variables into the tree. It visits
// only some places (not SET, ON, ORDER BY or BETWEEN), and drops the variables' types. So each
// use becomes a shared node, which is also listed in a place that it does visit. It also takes t.x for a
// variable x, and a column for a caller's parameter. So each true use is marked, and the others are undone.

// useMark is the qualifier of a name that is a variable's.
var useMark = ast.TableName{Name: ast.NewTableIdent("\x00")}

// RestoreColumns takes back the values that the engine wrote over the names of columns.
func RestoreColumns(tree ast.Statement) {
	eachHolder(reflect.ValueOf(tree), func(_ reflect.Value, node ast.SQLNode) bool {
		name, is := node.(*ast.ColName)
		if is && name.Qualifier != useMark {
			name.StoredProcVal = nil
		}
		return !is
	})
}

type variable struct {
	name string
	typ  *ast.ColumnType
}

func (w *walker) declare(node ast.SQLNode) {
	if declaration, is := node.(*ast.Declare); is && declaration.Variables != nil && !w.inTrigger {
		for _, name := range declaration.Variables.Names {
			w.variables = append(slices.Clip(w.variables), variable{name.String(), &declaration.Variables.VarType})
		}
	}
}

// assignDefaults turns the defaults of a block's variables into assignments after its last DECLARE. The engine would
// not evaluate them.
func (w *walker) assignDefaults(block *ast.BeginEndBlock) {
	var assignments []ast.Statement
	// read holds the names in the defaults so far, in lower case.
	declared, read := 0, map[string]bool{}
	for _, statement := range block.Statements {
		declaration, is := statement.(*ast.Declare)
		if !is {
			break
		} else if declared++; declaration.Variables == nil {
			continue
		}
		value := cmp.Or[ast.Expr](declaration.Variables.VarType.Default, new(ast.NullVal))
		eachHolder(reflect.ValueOf(value), func(_ reflect.Value, node ast.SQLNode) bool {
			if name, is := node.(*ast.ColName); is && name.Qualifier.IsEmpty() {
				read[name.Name.Lowered()] = true
			}
			return true
		})
		for _, name := range declaration.Variables.Names {
			if read[name.Lowered()] {
				w.err = sqlerr.Unsupported.New("A default reads '%s' before a variable of that name is declared in its block: rename the variable", sqlerr.Excerpt(name.String()))
			}
			assignments = append(assignments, &ast.Set{Exprs: ast.SetVarExprs{{Name: &ast.ColName{Name: name}, Expr: value}}})
			value = &ast.ColName{Name: name}
		}
		declaration.Variables.VarType.Default = nil
	}
	block.Statements = slices.Insert(block.Statements, declared, assignments...)
}

// holdJSONAsText keeps the engine from making JSON's null of a variable's NULL.
func holdJSONAsText(typ *ast.ColumnType) {
	if strings.EqualFold(typ.Type, "json") {
		typ.Type = "longtext"
	}
}

// checkHandler refuses what the engine would get wrong: it runs only the first step of a handler, and starts
// the procedure again after any step but the assignment of a variable.
func (w *walker) checkHandler(handler *ast.DeclareHandler) {
	if block, is := handler.Statement.(*ast.BeginEndBlock); is && len(block.Statements) == 0 {
		return
	} else if is && len(block.Statements) == 1 {
		handler.Statement = block.Statements[0]
	}
	set, is := handler.Statement.(*ast.Set)
	if !is || len(set.Exprs) != 1 || !slices.ContainsFunc(w.variables, func(v variable) bool {
		return set.Exprs[0].Scope == ast.SetScope_None && set.Exprs[0].Name.Name.EqualString(v.name)
	}) {
		w.err = sqlerr.Unsupported.New("A handler can only SET one of the procedure's variables: test that variable afterwards. A CALL that fails is undone whole")
	}
}

// isUnit reports whether the engine fills in a node at once: a statement on rows, or an expression outside any.
func isUnit(node ast.SQLNode) bool {
	switch node.(type) {
	case ast.SelectStatement, *ast.Insert, *ast.Update, *ast.Delete, ast.Expr:
		return true
	}
	return false
}

// variableUse marks the name of a variable, and returns what replaces it within a unit.
func (w *walker) variableUse(name *ast.ColName) ast.Expr {
	for _, declared := range slices.Backward(w.variables) {
		if name == nil || w.inSchema || !name.Qualifier.IsEmpty() || !name.Name.EqualString(declared.name) {
			continue
		} else if name.Qualifier = useMark; !w.inUnit {
			return nil
		}
		use := &ast.ParenExpr{Expr: name}
		w.uses = append(w.uses, use)
		if declared.typ.Collate != "" {
			return &ast.CollateExpr{Expr: use, Collation: declared.typ.Collate}
		}
		return w.typed(use, declared.typ)
	}
	return nil
}

func isVariableUse(node ast.SQLNode) bool {
	if use, is := node.(*ast.ParenExpr); is {
		name, is := use.Expr.(*ast.ColName)
		return is && name.Qualifier == useMark
	}
	return false
}

func (w *walker) typed(use ast.Expr, typ *ast.ColumnType) ast.Expr {
	if declared, is := typ.ResolvedType.(timepoint.Type); is {
		return w.asTimepoint(use, declared.Unit)
	}
	switch name := strings.ToLower(typ.Type); name {
	case "timestamp":
		return &ast.ConvertExpr{Name: "cast", Expr: use, Type: &ast.ConvertType{Type: "datetime", Length: typ.Length}}
	case "decimal":
		return asDecimal(use, typ.Length, typ.Scale)
	case "date", "datetime":
		return &ast.ConvertExpr{Name: "cast", Expr: use, Type: &ast.ConvertType{Type: name, Length: typ.Length}}
	}
	return use
}

// convertAssigned gives each value the type of the variable that it is assigned to, which the engine assumes.
func (w *walker) convertAssigned(node ast.SQLNode) {
	switch node := node.(type) {
	case *ast.Set:
		for _, assignment := range node.Exprs {
			if assignment.Scope == ast.SetScope_None && assignment.Name.Qualifier.IsEmpty() {
				w.convertFor(assignment.Name.Name, &assignment.Expr)
			}
		}
	case *ast.Select:
		for i := 0; node.Into != nil && len(node.Into.Variables) == len(node.SelectExprs) && i < len(node.SelectExprs); i++ {
			if selected, is := node.SelectExprs[i].(*ast.AliasedExpr); is {
				w.convertFor(node.Into.Variables[i], &selected.Expr)
			}
		}
	}
}

var castTypes = map[string]string{
	"tinyint": "signed", "smallint": "signed", "mediumint": "signed", "int": "signed", "integer": "signed", "bigint": "signed",
	"float": "double", "double": "double", "real": "double", "char": "char", "varchar": "char", "text": "char",
}

func (w *walker) convertFor(target ast.ColIdent, value *ast.Expr) {
	for _, declared := range slices.Backward(w.variables) {
		if !target.EqualString(declared.name) {
			continue
		}
		if typ := castTypes[strings.ToLower(declared.typ.Type)]; typ == "signed" && declared.typ.Unsigned {
			*value = &ast.ConvertExpr{Name: "cast", Expr: *value, Type: &ast.ConvertType{Type: "unsigned"}}
		} else if typ != "" {
			*value = &ast.ConvertExpr{Name: "cast", Expr: *value, Type: &ast.ConvertType{Type: typ}}
		} else {
			*value = w.typed(*value, declared.typ)
		}
		return
	}
}

// oneByOne splits a procedure's SET of several variables, on which the engine panics.
func oneByOne(set *ast.Set) ast.Statement {
	block := new(ast.BeginEndBlock)
	for _, assignment := range set.Exprs {
		block.Statements = append(block.Statements, &ast.Set{Exprs: ast.SetVarExprs{assignment}})
	}
	return block
}

// carry lists the uses in a unit where the engine visits them. It returns an expression's replacement.
func (w *walker) carry(unit ast.SQLNode) ast.Expr {
	defer func() { w.uses = nil }()
	carrying := func(e ast.Expr) ast.Expr { return hooked(hook.First, slices.Concat([]ast.Expr{e}, w.uses)...) }
	switch unit := unit.(type) {
	case *ast.Select:
		buildInWhere(&unit.Where, w.uses)
	case *ast.Update:
		buildInWhere(&unit.Where, w.uses)
	case *ast.Delete:
		buildInWhere(&unit.Where, w.uses)
	case *ast.SetOp:
		w.carry(unit.Left)
	case *ast.Insert:
		w.carry(unit.Rows)
	case *ast.AliasedValues:
		if i := slices.IndexFunc(unit.Values[0], func(e ast.Expr) bool { _, is := e.(*ast.Default); return !is }); i >= 0 {
			unit.Values[0][i] = carrying(unit.Values[0][i])
		}
	case ast.Expr:
		return carrying(unit)
	}
	return nil
}

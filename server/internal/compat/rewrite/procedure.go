package rewrite

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// AssignDefaults turns the defaults of a block's variables into assignments after its last DECLARE. The SQL engine does
// not evaluate a default.
func AssignDefaults(block *ast.BeginEndBlock) (err error) {
	var assignments []ast.Statement
	declarations := 0
	// namesRead holds the names in the defaults so far, in lower case.
	namesRead := map[string]bool{}
	for _, statement := range block.Statements {
		declaration, isDeclaration := statement.(*ast.Declare)
		if !isDeclaration {
			break
		}
		declarations++
		if declaration.Variables == nil {
			continue
		}

		value := cmp.Or[ast.Expr](declaration.Variables.VarType.Default, new(ast.NullVal))
		declaration.Variables.VarType.Default = nil
		collectBareNames(value, namesRead)
		for _, name := range declaration.Variables.Names {
			if namesRead[name.Lowered()] {
				// After the move, the default would read this variable instead of an outer one.
				err = sqlerr.Unsupported.New(
					"A default reads '%s' before a variable of that name is declared in its block: rename the variable",
					sqlerr.Excerpt(name.String()))
			}
			assignment := &ast.SetVarExpr{Name: &ast.ColName{Name: name}, Expr: value}
			assignments = append(assignments, &ast.Set{Exprs: ast.SetVarExprs{assignment}})
			value = &ast.ColName{Name: name} // The default is evaluated once for all names.
		}
	}
	block.Statements = slices.Insert(block.Statements, declarations, assignments...)
	return err
}

func collectBareNames(e ast.Expr, names map[string]bool) {
	sqltree.Walk(reflect.ValueOf(e), func(_ reflect.Value, node ast.SQLNode) bool {
		if name, isName := node.(*ast.ColName); isName && name.Qualifier.IsEmpty() {
			names[name.Name.Lowered()] = true
		}
		return true
	})
}

// JSONVariable declares a JSON variable or parameter as text. The SQL engine would turn its NULL into JSON's null.
func JSONVariable(typ *ast.ColumnType) {
	if strings.EqualFold(typ.Type, "json") {
		typ.Type = "longtext"
	}
}

// Handler refuses a handler that does more than assign to one variable. The SQL engine runs only the first statement of
// a handler, and starts the procedure again after any statement but such an assignment.
func Handler(handler *ast.DeclareHandler, variables Variables) error {
	if block, isBlock := handler.Statement.(*ast.BeginEndBlock); isBlock {
		if len(block.Statements) == 0 {
			return nil
		}
		if len(block.Statements) == 1 {
			handler.Statement = block.Statements[0]
		}
	}

	if set, isSet := handler.Statement.(*ast.Set); isSet && len(set.Exprs) == 1 {
		assignment := set.Exprs[0]
		if assignment.Scope == ast.SetScope_None && variables.typeOf(assignment.Name.Name) != nil {
			return nil
		}
	}
	return sqlerr.Unsupported.New("A handler can only SET one of the procedure's variables: " +
		"test that variable afterwards. A CALL that fails is undone whole")
}

// SplitSet turns a procedure's SET of several variables into a block with one SET for each. The SQL engine panics on
// the original.
func SplitSet(set *ast.Set) ast.Statement {
	block := new(ast.BeginEndBlock)
	for _, assignment := range set.Exprs {
		block.Statements = append(block.Statements, &ast.Set{Exprs: ast.SetVarExprs{assignment}})
	}
	return block
}

package syntax

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/sqlfuncs"
)

// maxDepth bounds how deeply expressions and statements nest. A chain of n operators is n deep.
const maxDepth = 2000

// walker rewrites a tree. It goes by reflection, as the stock walk skips routines' bodies and cannot replace nodes.
type walker struct {
	source *extender
	// session is nil where a stored expression is parsed.
	session *sql.Context
	text    string
	// home is the database of the enclosing routine or else of the table written, if that is known.
	home       string
	inRoutine  bool
	inTrigger  bool
	depth      int
	parameters int
	err        error
}

func (w *walker) statement(tree *ast.Statement, text string) {
	w.text = text
	w.value(reflect.ValueOf(tree).Elem())
}

// branchesByType caches the result of branches.
var branchesByType sync.Map

// branches lists the fields of a struct that may lead to a node.
func branches(typ reflect.Type) []int {
	if cached, known := branchesByType.Load(typ); known {
		return cached.([]int)
	}
	var fields []int
	for field := range typ.Fields() {
		kind := field.Type.Kind()
		if kind == reflect.Slice {
			kind = field.Type.Elem().Kind()
		}
		leads := kind == reflect.Interface || kind == reflect.Pointer || kind == reflect.Struct || kind == reflect.Slice
		if leads && field.IsExported() && !slices.Contains(leafTypes, field.Type) {
			fields = append(fields, field.Index[0])
		}
	}
	branchesByType.Store(typ, fields)
	return fields
}

var (
	leafTypes  = []reflect.Type{reflect.TypeFor[ast.AuthInformation](), reflect.TypeFor[ast.ColIdent](), reflect.TypeFor[ast.TableName](), reflect.TypeFor[ast.TableIdent]()}
	columnType = reflect.TypeFor[ast.ColumnType]()
)

func (w *walker) value(v reflect.Value) {
	switch v.Kind() {
	case reflect.Interface:
		if !v.IsNil() && w.err == nil {
			w.node(v)
		}
	case reflect.Pointer:
		if !v.IsNil() {
			w.value(v.Elem())
		}
	case reflect.Slice:
		for i := range v.Len() {
			w.value(v.Index(i))
		}
	case reflect.Struct:
		if v.Type() == columnType {
			w.source.restoreType(v.Addr().Interface().(*ast.ColumnType))
		}
		for _, field := range branches(v.Type()) {
			w.value(v.Field(field))
		}
	}
}

// node visits what an interface holds, and may replace it.
func (w *walker) node(holder reflect.Value) {
	node, isNode := reflect.TypeAssert[ast.SQLNode](holder)
	switch node := node.(type) {
	case *ast.SQLVal:
		if node != nil && node.Type == ast.ValArg {
			number, _ := strconv.Atoi(strings.TrimPrefix(string(node.Val), ":v")) // The engine refuses a named one.
			w.parameters = max(w.parameters, min(number, len(w.text)))
		}
		return
	case *ast.ColName, *ast.NullVal:
		return
	}
	if w.depth++; w.depth > maxDepth {
		w.err = sqlerr.TooDeep.New("The statement nests too deeply: the limit is %d levels, and a chain of operators takes one for each", maxDepth)
	}
	outer := *w
	clauses := w.enter(node)
	if inner := holder.Elem(); inner.Kind() == reflect.Struct {
		settable := reflect.New(inner.Type()).Elem()
		settable.Set(inner)
		w.value(settable)
		holder.Set(settable)
	} else {
		w.value(inner)
	}
	w.home, w.inRoutine, w.inTrigger, w.depth = outer.home, outer.inRoutine, outer.inTrigger, outer.depth-1
	if clauses != nil {
		holder.Set(reflect.ValueOf(ast.InjectedStatement{
			Statement: &Definition{Stock: node.(ast.Statement), Clauses: clauses}, Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE},
		}))
	} else if isNode {
		if hooked := w.hook(node); hooked != nil && reflect.TypeOf(hooked).AssignableTo(holder.Type()) {
			holder.Set(reflect.ValueOf(hooked))
		}
	}
}

var errServerFiles = sqlerr.Forbidden.New("The server reads and writes no files for SQL: use LOAD DATA LOCAL, or the client's own output")

// enter notes the database that a node brings, refuses what is not allowed, and returns a table's added clauses.
func (w *walker) enter(node ast.SQLNode) (clauses []Clause) {
	if statement, is := node.(ast.Statement); is && w.inTrigger && (Controls(statement) || Defines(statement)) {
		w.err = sqlerr.CommitInTrigger.New("A trigger cannot commit, roll back, use savepoints or change a schema")
	}
	switch node := node.(type) {
	case *ast.DDL:
		w.enterRoutine(node)
		return w.source.takeClauses(node.TableSpec)
	case *ast.AlterTable:
		node.Statements = slices.DeleteFunc(node.Statements, func(part *ast.DDL) bool {
			taken := w.source.takeClauses(part.TableSpec)
			clauses = append(clauses, taken...)
			return taken != nil
		})
	case *ast.Insert:
		w.enterWrite(node.Table)
	case *ast.Update:
		w.enterWrite(firstTable(node.TableExprs))
	case *ast.Delete:
		w.enterWrite(firstTable(node.TableExprs))
	case ast.SelectStatement:
		if into := node.GetInto(); into != nil && len(into.Variables) == 0 {
			w.err = errServerFiles
		}
	case *ast.Load:
		if !node.Local {
			w.err = errServerFiles
		}
	case *ast.FuncExpr:
		if name := node.Name.Lowered(); name == "load_file" {
			w.err = errServerFiles
		}
	}
	return clauses
}

func (w *walker) enterRoutine(node *ast.DDL) {
	var qualifier ast.TableIdent
	switch {
	case node.ViewSpec != nil:
		qualifier = node.ViewSpec.ViewName.DbQualifier
	case node.TriggerSpec != nil:
		qualifier, w.inTrigger = node.Table.DbQualifier, true
	case node.ProcedureSpec != nil:
		qualifier = node.ProcedureSpec.ProcName.Qualifier
	default:
		return
	}
	if w.home, w.inRoutine = qualifier.String(), true; w.session != nil {
		if homes, knows := w.session.Session.(Homes); knows {
			w.home = cmp.Or(homes.HomeOf(w.text), w.home, w.session.GetCurrentDatabase())
		}
	}
}

func (w *walker) enterWrite(table ast.TableName) {
	if !w.inRoutine {
		w.home = table.DbQualifier.String()
	}
}

func firstTable(tables ast.TableExprs) ast.TableName {
	for len(tables) > 0 {
		switch first := tables[0].(type) {
		case *ast.AliasedTableExpr:
			name, _ := first.Expr.(ast.TableName)
			return name
		case *ast.JoinTableExpr:
			tables = ast.TableExprs{first.LeftExpr}
		default:
			tables = nil
		}
	}
	return ast.TableName{}
}

// hook returns an operator's replacement, or changes a node in place and returns nil.
func (w *walker) hook(node ast.SQLNode) ast.Expr {
	switch node := node.(type) {
	case *ast.ComparisonExpr, *ast.RangeCond, *ast.CaseExpr, *ast.BinaryExpr:
		return hooked(sqlfuncs.OperatorHook, node.(ast.Expr))
	case *ast.UnaryExpr:
		if node.Operator == ast.UMinusStr || node.Operator == ast.TildaStr {
			hookKnown(&node.Expr)
		}
	case *ast.ExtractFuncExpr:
		hookKnown(&node.Expr)
	case *ast.TimestampFuncExpr:
		hookKnown(&node.Expr1)
		hookKnown(&node.Expr2)
	case *ast.ConvertExpr:
		if !slices.Contains([]string{"char", "nchar", "binary", "json"}, strings.ToLower(node.Type.Type)) {
			hookKnown(&node.Expr)
		}
	case *ast.FuncExpr:
		w.hookFunction(node)
	case *ast.Call:
		w.hookResolve(node)
	}
	return nil
}

func hooked(hook string, e ast.Expr) ast.Expr {
	return &ast.FuncExpr{Name: ast.NewColIdent(hook), Exprs: ast.SelectExprs{&ast.AliasedExpr{Expr: e}}}
}

func hookKnown(argument *ast.Expr) {
	switch (*argument).(type) {
	case *ast.SQLVal, *ast.NullVal, *ast.IntervalExpr:
	default:
		*argument = hooked(sqlfuncs.KnownHook, *argument)
	}
}

func (w *walker) hookFunction(call *ast.FuncExpr) {
	switch name := call.Name.Lowered(); {
	case sqlfuncs.IsQuestion(name) && call.Qualifier.IsEmpty():
		call.Qualifier = ast.NewTableIdent(w.home)
	case sqlfuncs.TakesKnownValues(name):
		for _, argument := range call.Exprs {
			if aliased, is := argument.(*ast.AliasedExpr); is {
				hookKnown(&aliased.Expr)
			}
		}
	}
}

// hookResolve passes RESOLVE its database. The UPDATEs that it runs check the privileges.
func (w *walker) hookResolve(call *ast.Call) {
	if !call.ProcName.Name.EqualString("resolve") {
		return
	} else if len(call.Params) != 2 {
		w.err = sqlerr.BadArgument.New("RESOLVE takes an unknown and its value, as in CALL RESOLVE('?moved', '2026-01-12')")
	}
	call.Params = append(call.Params, ast.NewStrVal([]byte(cmp.Or(call.ProcName.Qualifier.String(), w.home))))
	call.ProcName.Name, call.Auth = ast.NewColIdent(sqlfuncs.ResolveHook), ast.AuthInformation{AuthType: ast.AuthType_IGNORE}
}

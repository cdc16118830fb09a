package syntax

import (
	"cmp"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// maxDepth bounds how deeply expressions and statements nest. A chain of n operators is n deep.
const maxDepth = 2000

// walker rewrites a tree. It goes by reflection, as the stock walk skips routines' bodies and cannot replace nodes.
type walker struct {
	source *extender
	// session is nil where a stored expression is parsed.
	session *sql.Context
	text    string
	// clientMode is the session's SQL mode if the text comes straight from a client, and nil if it was stored.
	clientMode *sql.SqlMode
	screening  screening
	place
	// uses holds the uses of a procedure's variables in the unit being walked.
	uses       []ast.Expr
	parameters int
	hasWindows bool
	err        error
}

// place is what encloses a node.
type place struct {
	// home is the database of the enclosing routine or else of the table written, if that is known.
	home                           string
	inRoutine, inTrigger, inSchema bool
	// from holds the tables of the innermost statement on rows.
	from ast.TableExprs
	// windows holds the named windows of the innermost SELECT.
	windows ast.Window
	// variables are those of a procedure, innermost last. inUnit says that a node above carries their uses.
	variables []variable
	inUnit    bool
	depth     int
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
	leafTypes   = []reflect.Type{reflect.TypeFor[ast.AuthInformation](), reflect.TypeFor[ast.ColIdent](), reflect.TypeFor[ast.TableName](), reflect.TypeFor[ast.TableIdent]()}
	columnType  = reflect.TypeFor[ast.ColumnType]()
	schemaTypes = []reflect.Type{reflect.TypeFor[ast.TableSpec](), reflect.TypeFor[ast.IndexSpec](), reflect.TypeFor[ast.DefaultSpec]()}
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
			typ := v.Addr().Interface().(*ast.ColumnType)
			w.source.restoreType(typ)
			if w.clientMode != nil {
				applyRealAsFloat(w.clientMode, typ)
			}
		}
		if !w.inSchema && slices.Contains(schemaTypes, v.Type()) {
			w.inSchema = true
			defer func() { w.inSchema = false }()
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
	case *ast.NullVal:
		return
	case *ast.ColName:
		replace(holder, w.variableUse(node))
		return
	}
	outer := w.place
	if w.depth++; w.depth > maxDepth {
		w.err = sqlerr.TooDeep.New("The statement nests too deeply: the limit is %d levels, and a chain of operators takes one for each", maxDepth)
	}
	if w.clientMode != nil {
		w.screening.node(node)
	}
	w.preventRunaway(node)
	clauses := w.enter(node)
	w.inUnit = w.inUnit || isUnit(node)
	if inner := holder.Elem(); inner.Kind() == reflect.Struct {
		settable := reflect.New(inner.Type()).Elem()
		settable.Set(inner)
		w.value(settable)
		holder.Set(settable)
	} else {
		w.value(inner)
	}
	if w.place = outer; w.err != nil {
		return
	} else if clauses != nil {
		holder.Set(reflect.ValueOf(ast.InjectedStatement{
			Statement: &Definition{Stock: node.(ast.Statement), Clauses: clauses}, Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE},
		}))
	} else if isNode {
		replace(holder, w.hook(node))
		w.declare(node)
		w.convertAssigned(node)
		if set, is := node.(*ast.Set); is && w.inRoutine && !w.inTrigger && len(set.Exprs) > 1 {
			holder.Set(reflect.ValueOf(oneByOne(set)))
		}
		if !w.inUnit && w.uses != nil {
			replace(holder, w.carry(holder.Interface().(ast.SQLNode)))
		}
	}
}

func replace(holder reflect.Value, with ast.Expr) {
	if with != nil && reflect.TypeOf(with).AssignableTo(holder.Type()) {
		holder.Set(reflect.ValueOf(with))
	}
}

// converts finds the clause that the stock parser reads as a mere change of the table's default.
var converts = regexp.MustCompile(`(?i)\bconvert\s+to\s+char`)

var errServerFiles = sqlerr.Forbidden.New("The server reads and writes no files for SQL: use LOAD DATA LOCAL, or the client's own output")

// enter notes the database that a node brings, refuses what is not allowed, and returns a table's added clauses.
func (w *walker) enter(node ast.SQLNode) (clauses []Clause) {
	if statement, is := node.(ast.Statement); is && w.inTrigger && (Controls(statement) || Defines(statement)) {
		w.err = sqlerr.CommitInTrigger.New("A trigger cannot commit, roll back, use savepoints or change a schema")
	}
	switch node := node.(type) {
	case *ast.DDL:
		w.enterRoutine(node)
		honourBareKeys(node.TableSpec)
		return w.source.takeClauses(node.TableSpec)
	case *ast.AlterTable:
		if slices.ContainsFunc(node.Statements, func(part *ast.DDL) bool { return part.AlterCollationSpec != nil }) && converts.MatchString(w.text) {
			w.err = sqlerr.Unsupported.New("CONVERT TO CHARACTER SET is not supported: use MODIFY on each column")
		}
		separateInlineKeys(node)
		node.Statements = slices.DeleteFunc(node.Statements, func(part *ast.DDL) bool {
			taken := w.source.takeClauses(part.TableSpec)
			clauses = append(clauses, taken...)
			return taken != nil
		})
	case *ast.Insert:
		w.enterWrite(node.Table)
	case *ast.Update:
		w.source.takePortion(node)
		w.from = node.TableExprs
		w.enterWrite(firstTable(node.TableExprs))
	case *ast.Delete:
		w.source.takePortion(node)
		w.from = node.TableExprs
		w.enterWrite(firstTable(node.TableExprs))
	case ast.SelectStatement:
		if plain, is := node.(*ast.Select); is {
			w.from, w.windows = plain.From, plain.Window
		}
		if into := node.GetInto(); into != nil && len(into.Variables) == 0 {
			w.err = errServerFiles
		}
	case *ast.BeginEndBlock:
		w.assignDefaults(node)
	case *ast.Declare:
		if node.Variables != nil {
			holdJSONAsText(&node.Variables.VarType)
		} else if node.Handler != nil && !w.inTrigger {
			w.checkHandler(node.Handler)
		}
	case *ast.CreateUser:
		if node.Locked || node.AccountLimits != nil || node.PasswordOptions != nil {
			w.err = sqlerr.Unsupported.New("Locked accounts, limits on an account and password policies are not supported")
		}
	case *ast.Load:
		if node.Auth = rightsToLoad(node); !node.Local {
			w.err = errServerFiles
		}
	case *ast.FuncExpr:
		if name := node.Name.Lowered(); name == "load_file" {
			w.err = errServerFiles
		}
	}
	return clauses
}

// rightsToLoad are those of an INSERT or a REPLACE. The stock grammar asks only for FILE.
func rightsToLoad(load *ast.Load) ast.AuthInformation {
	rights := ast.AuthInformation{
		AuthType: ast.AuthType_INSERT, TargetType: ast.AuthTargetType_SingleTableIdentifier,
		TargetNames: []string{load.Table.DbQualifier.String(), load.Table.Name.String()},
	}
	if load.IgnoreOrReplace == ast.ReplaceStr {
		rights.AuthType = ast.AuthType_REPLACE
	}
	return rights
}

func (w *walker) enterRoutine(node *ast.DDL) {
	var qualifier ast.TableIdent
	switch {
	case node.ViewSpec != nil:
		qualifier = node.ViewSpec.ViewName.DbQualifier
	case node.TriggerSpec != nil:
		qualifier, w.inTrigger = node.Table.DbQualifier, true
		node.TriggerSpec.Body = asBlock(node.TriggerSpec.Body)
	case node.ProcedureSpec != nil:
		qualifier = node.ProcedureSpec.ProcName.Qualifier
		for i, parameter := range node.ProcedureSpec.Params {
			w.source.restoreType(&node.ProcedureSpec.Params[i].Type)
			holdJSONAsText(&node.ProcedureSpec.Params[i].Type)
			w.variables = append(w.variables, variable{parameter.Name, &node.ProcedureSpec.Params[i].Type})
		}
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

package syntax

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/compat/rewrite"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// maxDepth limits how deeply expressions and statements nest. A chain of n operators is n deep.
const maxDepth = 2000

// walker makes the one pass over a parsed tree. On the way down it takes out the markers, and refuses what is not
// allowed. On the way up it adds hooks. It applies the corrections of package rewrite in both directions.
type walker struct {
	source *extender
	// ctx is nil if the text is parsed outside any statement, as a stored expression is.
	ctx  *sql.Context
	text string
	// clientMode is the session's SQL mode if the text comes straight from a client, and nil if it was stored.
	clientMode *sql.SqlMode
	ignored    ignoredClauses
	scope

	// variableUses holds the uses of a procedure's variables under the current substitution root.
	variableUses []ast.Expr
	// parameters is the highest number of any parameter so far.
	parameters int
	sawWindow  bool
	err        error
}

// scope describes what encloses a node. It is restored when the walk leaves that.
type scope struct {
	// database is that of the enclosing routine, or else that of the table being written. It is empty for the current
	// database.
	database string
	// inRoutine is set in a view, a trigger or a procedure, and inSchema in the definition of a table or an index.
	inRoutine, inTrigger, inSchema bool
	// tables are those of the innermost SELECT, UPDATE or DELETE.
	tables ast.TableExprs
	// windows are the named windows of the innermost SELECT.
	windows   ast.Window
	variables rewrite.Variables
	// inSubstitutionRoot is set under a node for which [rewrite.IsSubstitutionRoot] holds.
	inSubstitutionRoot bool
	depth              int
}

// fail ends the walk, unless the error is nil.
func (w *walker) fail(err error) {
	if err != nil {
		w.err = err
	}
}

func (w *walker) walkStatement(tree *ast.Statement) { w.walkValue(reflect.ValueOf(tree).Elem()) }

var (
	columnType = reflect.TypeFor[ast.ColumnType]()
	// schemaTypes are the parts of a statement that define a table, an index or a default.
	schemaTypes = []reflect.Type{
		reflect.TypeFor[ast.TableSpec](), reflect.TypeFor[ast.IndexSpec](), reflect.TypeFor[ast.DefaultSpec](),
	}
)

// walkValue visits any part of a tree. It uses reflection for the same reasons as [sqltree.Walk].
func (w *walker) walkValue(v reflect.Value) {
	switch v.Kind() {
	case reflect.Interface:
		if !v.IsNil() && w.err == nil {
			w.walkNode(v)
		}
	case reflect.Pointer:
		if !v.IsNil() {
			w.walkValue(v.Elem())
		}
	case reflect.Slice:
		for i := range v.Len() {
			w.walkValue(v.Index(i))
		}
	case reflect.Struct:
		if v.Type() == columnType {
			typ := v.Addr().Interface().(*ast.ColumnType)
			w.source.restoreType(typ)
			if w.clientMode != nil {
				rewrite.RealAsFloat(w.clientMode, typ)
			}
		}
		if !w.inSchema && slices.Contains(schemaTypes, v.Type()) {
			w.inSchema = true
			defer func() { w.inSchema = false }()
		}
		for _, field := range sqltree.ChildFields(v.Type()) {
			w.walkValue(v.Field(field))
		}
	}
}

// walkNode visits what an interface holds, and may replace it.
func (w *walker) walkNode(holder reflect.Value) {
	node, isNode := reflect.TypeAssert[ast.SQLNode](holder)
	switch node := node.(type) {
	case *ast.SQLVal:
		w.countParameter(node)
		return
	case *ast.NullVal:
		return
	case *ast.ColName:
		w.visitName(holder, node)
		return
	}

	outer := w.scope
	w.checkAllowed(node)
	clauses := w.enter(node)
	w.walkChildren(holder)
	w.scope = outer

	switch {
	case w.err != nil:
	case clauses != nil:
		holder.Set(reflect.ValueOf(ast.InjectedStatement{
			Statement: &Definition{Stock: node.(ast.Statement), Clauses: clauses},
			Auth:      ast.AuthInformation{AuthType: ast.AuthType_IGNORE},
		}))
	case isNode:
		sqltree.Replace(holder, w.hook(node))
		w.correctVariables(holder, node)
	}
}

func (w *walker) walkChildren(holder reflect.Value) {
	inner := holder.Elem()
	if inner.Kind() != reflect.Struct {
		w.walkValue(inner)
		return
	}
	// A struct that an interface holds by value cannot be changed in place.
	settable := reflect.New(inner.Type()).Elem()
	settable.Set(inner)
	w.walkValue(settable)
	holder.Set(settable)
}

func (w *walker) countParameter(value *ast.SQLVal) {
	if value != nil && value.Type == ast.ValArg {
		// A named parameter counts as 0. The SQL engine refuses it.
		number, _ := strconv.Atoi(strings.TrimPrefix(string(value.Val), ":v"))
		w.parameters = max(w.parameters, min(number, len(w.text)))
	}
}

// visitName marks and replaces a name if it refers to a procedure's variable.
func (w *walker) visitName(holder reflect.Value, name *ast.ColName) {
	if w.inSchema {
		return
	}
	typ := w.variables.Mark(name)
	if typ == nil || !w.inSubstitutionRoot {
		return
	}
	shared, replacement := rewrite.VariableUse(name, typ, w.database)
	w.variableUses = append(w.variableUses, shared)
	sqltree.Replace(holder, replacement)
}

// correctVariables applies the corrections for a procedure's variables, after the walk has left a node.
func (w *walker) correctVariables(holder reflect.Value, node ast.SQLNode) {
	switch node := node.(type) {
	case *ast.Declare:
		if node.Variables != nil && !w.inTrigger {
			for _, name := range node.Variables.Names {
				w.variables = w.variables.With(name.String(), &node.Variables.VarType)
			}
		}
	case *ast.Select:
		w.variables.CastAssignedValues(node, w.database)
	case *ast.Set:
		w.variables.CastAssignedValues(node, w.database)
		if w.inRoutine && !w.inTrigger && len(node.Exprs) > 1 {
			holder.Set(reflect.ValueOf(rewrite.SplitSet(node)))
		}
	}

	if !w.inSubstitutionRoot && w.variableUses != nil {
		sqltree.Replace(holder, rewrite.ListUses(holder.Interface().(ast.SQLNode), w.variableUses))
		w.variableUses = nil
	}
}

var errServerFiles = sqlerr.Forbidden.New(
	"The server reads and writes no files for SQL: use LOAD DATA LOCAL, or the client's own output")

// checkAllowed refuses a node that the server does not allow, or does not allow in its place.
func (w *walker) checkAllowed(node ast.SQLNode) {
	if w.depth >= maxDepth {
		w.fail(sqlerr.TooDeep.New("The statement nests too deeply: "+
			"the limit is %d levels, and a chain of operators takes one for each", maxDepth))
	}
	if w.clientMode != nil {
		w.ignored.checkNode(node)
	}
	w.fail(rewrite.CheckRunaway(node))

	statement, isStatement := node.(ast.Statement)
	if isStatement && w.inTrigger && (ControlsTransaction(statement) || CommitsImplicitly(statement)) {
		w.fail(sqlerr.CommitInTrigger.New("A trigger cannot commit, roll back, use savepoints or change a schema"))
	}

	switch node := node.(type) {
	case ast.SelectStatement:
		if into := node.GetInto(); into != nil && len(into.Variables) == 0 {
			w.fail(errServerFiles)
		}
	case *ast.Load:
		if !node.Local {
			w.fail(errServerFiles)
		}
	case *ast.FuncExpr:
		if node.Name.Lowered() == "load_file" {
			w.fail(errServerFiles)
		}
	case *ast.CreateUser:
		if node.Locked || node.AccountLimits != nil || node.PasswordOptions != nil {
			w.fail(sqlerr.Unsupported.New(
				"Locked accounts, limits on an account and password policies are not supported"))
		}
	}
}

// enter runs before the walk visits a node's children. It updates the scope, takes out the node's markers, and returns
// the added clauses of a CREATE TABLE or an ALTER TABLE.
func (w *walker) enter(node ast.SQLNode) []Clause {
	w.depth++
	w.inSubstitutionRoot = w.inSubstitutionRoot || rewrite.IsSubstitutionRoot(node)

	switch node := node.(type) {
	case *ast.DDL:
		w.enterRoutine(node)
		rewrite.ExpandBareKeys(node.TableSpec)
		return w.source.takeClauses(node.TableSpec)
	case *ast.AlterTable:
		return w.enterAlterTable(node)
	case *ast.Select:
		w.tables, w.windows = node.From, node.Window
	case *ast.Insert:
		rewrite.OwnDefaultsInInsert(node)
		w.enterWrite(node.Table)
	case *ast.Update:
		w.source.takeUpdatePortion(node)
		rewrite.OwnDefaultsInAssignments(node.Exprs)
		w.tables = node.TableExprs
		w.enterWrite(firstTable(node.TableExprs))
	case *ast.Delete:
		w.source.takeDeletePortion(node)
		w.tables = node.TableExprs
		w.enterWrite(firstTable(node.TableExprs))
	case *ast.Load:
		rewrite.LoadPrivileges(node)
	case *ast.BeginEndBlock:
		w.fail(rewrite.AssignDefaults(node))
	case *ast.Declare:
		if node.Variables != nil {
			rewrite.JSONVariable(&node.Variables.VarType)
		} else if node.Handler != nil && !w.inTrigger {
			w.fail(rewrite.Handler(node.Handler, w.variables))
		}
	case *ast.Loop:
		if !w.inTrigger {
			rewrite.MakeInterruptible(node)
		}
	}
	return nil
}

// enterAlterTable removes the parts that are markers, and returns their clauses.
func (w *walker) enterAlterTable(alter *ast.AlterTable) (clauses []Clause) {
	w.fail(rewrite.CheckConvertTo(alter, w.text))
	rewrite.SeparateInlineKeys(alter)
	alter.Statements = slices.DeleteFunc(alter.Statements, func(part *ast.DDL) bool {
		taken := w.source.takeClauses(part.TableSpec)
		clauses = append(clauses, taken...)
		return taken != nil
	})
	return clauses
}

// enterRoutine sets the scope for the body of a view, a trigger or a procedure. It ignores other statements.
func (w *walker) enterRoutine(create *ast.DDL) {
	var qualifier ast.TableIdent
	switch {
	case create.ViewSpec != nil:
		qualifier = create.ViewSpec.ViewName.DbQualifier
	case create.TriggerSpec != nil:
		qualifier = create.Table.DbQualifier
		w.inTrigger = true
		rewrite.TriggerBody(create.TriggerSpec)
	case create.ProcedureSpec != nil:
		qualifier = create.ProcedureSpec.ProcName.Qualifier
		for i := range create.ProcedureSpec.Params {
			parameter := &create.ProcedureSpec.Params[i]
			w.source.restoreType(&parameter.Type)
			rewrite.JSONVariable(&parameter.Type)
			w.variables = w.variables.With(parameter.Name, &parameter.Type)
		}
	default:
		return
	}

	w.inRoutine = true
	w.database = qualifier.String()
	if w.ctx == nil {
		return
	}
	if session, knowsRoutines := w.ctx.Session.(Session); knowsRoutines {
		w.database = cmp.Or(session.RoutineDatabase(w.text), w.database, w.ctx.GetCurrentDatabase())
	}
}

func (w *walker) enterWrite(table ast.TableName) {
	if !w.inRoutine {
		w.database = table.DbQualifier.String()
	}
}

// firstTable returns the leftmost table of a FROM clause, or the empty name if that is not a plain table.
func firstTable(tables ast.TableExprs) ast.TableName {
	if len(tables) == 0 {
		return ast.TableName{}
	}
	switch first := tables[0].(type) {
	case *ast.AliasedTableExpr:
		name, _ := first.Expr.(ast.TableName)
		return name
	case *ast.JoinTableExpr:
		return firstTable(ast.TableExprs{first.LeftExpr})
	}
	return ast.TableName{}
}

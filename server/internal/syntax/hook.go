package syntax

import (
	"cmp"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/server/internal/compat/rewrite"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
	"github.com/meanwhiledb/meanwhile/sqlfuncs"
)

// A hook is a call of one of the hidden functions that package hook describes. The SQL engine knows nothing of
// TIMEPOINT, so the walk wraps each operator and argument that might be one in a hook. Once the types are known, the
// hook gives the operation its temporal meaning, or disappears.

// hook runs after the walk has visited a node's children. It returns a replacement for the node, or changes the node in
// place and returns nil.
func (w *walker) hook(node ast.SQLNode) ast.Expr {
	switch node := node.(type) {
	case *ast.ComparisonExpr:
		rewrite.ParenthesizedInSubquery(node)
		rewrite.ComparedLiterals(node)
		if w.clientMode != nil {
			rewrite.LikeWithoutEscapes(w.clientMode, node)
		}
		return rewrite.HideOuterTest(w.tables, hookOperator(node), node.Left, node.Right)
	case *ast.RangeCond:
		return rewrite.HideOuterTest(w.tables, hookOperator(node), node.Left, node.From, node.To)
	case *ast.IsExpr:
		return rewrite.HideOuterTest(w.tables, node, node.Expr)
	case *ast.ExistsExpr:
		return rewrite.HideUnsafeExists(node)
	case *ast.CaseExpr, *ast.BinaryExpr, *ast.TrimExpr, *ast.SubstrExpr:
		return hookOperator(node.(ast.Expr))
	case *ast.UnaryExpr:
		return hookUnary(node)
	case *ast.ExtractFuncExpr:
		sqltree.WrapArgument(hook.Date, &node.Expr)
		return hookOperator(node)
	case *ast.TimestampFuncExpr:
		sqltree.WrapArgument(hook.Date, &node.Expr1)
		sqltree.WrapArgument(hook.Date, &node.Expr2)
		return hookOperator(node)
	case *ast.IntervalExpr:
		restoreUnit(node)
	case *ast.AliasedExpr:
		w.source.restoreUnitsInTitle(node)
	case *ast.ConvertExpr:
		return w.hookCast(node)
	case *ast.JSONTableExpr:
		node.Data = sqltree.Call(hook.JSON, node.Data)
	case *ast.Default:
		replacement, err := rewrite.ColumnDefault(node, w.tables)
		w.fail(err)
		return replacement
	case *ast.GroupConcatExpr:
		return rewrite.GroupConcat(node)
	case *ast.FuncExpr:
		w.hookFunction(node)
	case *ast.Call:
		w.hookResolve(node)

	case *ast.Select:
		w.applyLocking(node, node.Lock)
		rewrite.Having(node)
		w.fail(rewrite.OuterAggregates(node))
		if w.sawWindow {
			w.fail(rewrite.GroupBeforeWindows(node))
		}
		rewrite.DistinctOrder(node)
		w.fail(rewrite.StarsBesideUsing(node))
		w.fail(rewrite.StarsUnderColumnLists(node.With, node.From))
	case *ast.SetOp:
		w.applyLocking(node, node.Lock)
		w.fail(rewrite.CheckSetOperationWidths(node))
		w.fail(rewrite.StarsUnderColumnLists(node.With, nil))
		rewrite.KeepCalcFoundRows(node)
		rewrite.SetOperationCollations(node)
		rewrite.NestedSetOperation(node)
	case *ast.Insert:
		w.fail(rewrite.Upsert(node))
	case *ast.Delete:
		rewrite.DeleteTargets(node)
	case *ast.Set:
		rewrite.LocaleNumber(node)
		w.completePersist(node)
	case *ast.Show:
		rewrite.ShowPattern(node)
	case *ast.Explain:
		rewrite.Explain(node)
	}
	return nil
}

func hookOperator(operation ast.Expr) ast.Expr { return sqltree.Call(hook.Operator, operation) }

func hookUnary(operation *ast.UnaryExpr) ast.Expr {
	if operation.Operator == ast.UMinusStr || operation.Operator == ast.TildaStr {
		sqltree.WrapArgument(hook.Number, &operation.Expr)
	}
	if operation.Operator == ast.TildaStr {
		// The SQL engine lacks ~, which is an exclusive or with 64 ones.
		ones := ast.NewIntVal([]byte("18446744073709551615"))
		return hookOperator(&ast.BinaryExpr{Operator: ast.BitXorStr, Left: operation.Expr, Right: ones})
	}
	if _, isLiteral := operation.Expr.(*ast.SQLVal); operation.Operator == ast.UMinusStr && !isLiteral {
		return hookOperator(operation)
	}
	return nil
}

// hookCast hooks the operand of a cast, and replaces the cast itself if the SQL engine would get it wrong.
func (w *walker) hookCast(cast *ast.ConvertExpr) ast.Expr {
	if unit, isMarker := w.source.markedUnit(cast.Type.Type, cast.Type.Length); isMarker {
		return sqltree.CastToTimepoint(cast.Expr, unit, w.database)
	}

	switch strings.ToLower(cast.Type.Type) {
	case "json":
		cast.Expr = sqltree.Call(hook.JSON, cast.Expr)
	case "binary":
		return rewrite.SizedCast(cast)
	case "char", "nchar":
		sqltree.WrapArgument(hook.Text, &cast.Expr)
		rewrite.BinaryCharsetCast(cast)
		return rewrite.SizedCast(cast)
	case "decimal":
		sqltree.WrapArgument(hook.Number, &cast.Expr)
		return sqltree.CastToDecimal(cast.Expr, cast.Type.Length, cast.Type.Scale)
	case "date", "datetime", "time":
		sqltree.WrapArgument(hook.Date, &cast.Expr)
		return rewrite.SizedCast(cast)
	case "year":
		sqltree.WrapArgument(hook.Date, &cast.Expr)
	default:
		sqltree.WrapArgument(hook.Number, &cast.Expr)
	}
	return nil
}

// hookFunction hooks the arguments of a call. It also qualifies a function that reads a database with that database.
func (w *walker) hookFunction(call *ast.FuncExpr) {
	name := call.Name.Lowered()
	readsDatabase := sqlfuncs.IsQuestion(name) || sqlfuncs.UsesGranularity(name)
	if readsDatabase && w.inSchema {
		w.fail(sqlerr.Unsupported.New("%s depends on the rest of the database, "+
			"so it cannot be part of a table's definition: use a rule, a view or a trigger", strings.ToUpper(name)))
	} else if readsDatabase && call.Qualifier.IsEmpty() {
		call.Qualifier = ast.NewTableIdent(w.database)
	}

	if name == "count" && call.Distinct {
		sqltree.WrapArguments(hook.Weight, call)
	} else if argumentHook, needed := hook.ForArguments(name); needed {
		sqltree.WrapArguments(argumentHook, call)
	}

	if call.Over != nil {
		w.sawWindow = true
		w.fail(rewrite.WindowCall(call, w.windows))
	}
	if call.Over != nil || sqltree.IsAggregate(call) {
		rewrite.AggregateArguments(call)
	}
}

// hookResolve passes CALL RESOLVE its database. The call needs no privilege, because the UPDATEs that it runs check
// their own.
func (w *walker) hookResolve(call *ast.Call) {
	if !call.ProcName.Name.EqualString("resolve") {
		return
	}
	if len(call.Params) != 2 {
		w.fail(sqlerr.BadArgument.New(
			"RESOLVE takes an unknown and its value, as in CALL RESOLVE('?moved', '2026-01-12')"))
	}

	database := cmp.Or(call.ProcName.Qualifier.String(), w.database)
	call.Params = append(call.Params, ast.NewStrVal([]byte(database)))
	call.ProcName.Name = ast.NewColIdent(hook.Resolve)
	call.Auth = ast.AuthInformation{AuthType: ast.AuthType_IGNORE}
}

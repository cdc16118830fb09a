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
	"github.com/meanwhiledb/meanwhile/sqlfuncs"
)

// hook returns an operator's replacement, or changes a node in place and returns nil.
func (w *walker) hook(node ast.SQLNode) ast.Expr {
	switch node := node.(type) {
	case *ast.ComparisonExpr:
		holdLiteral(node)
		if w.clientMode != nil {
			applyLiteralBackslashes(w.clientMode, node)
		}
		return w.hideIfOuter(hooked(hook.Operator, node), node.Left, node.Right)
	case *ast.RangeCond:
		return w.hideIfOuter(hooked(hook.Operator, node), node.Left, node.From, node.To)
	case *ast.IsExpr:
		return w.hideIfOuter(node, node.Expr)
	case *ast.ExistsExpr:
		if !joinsSafely(node.Subquery.Select) {
			return hooked(hook.Outer, node)
		}
	case *ast.CaseExpr, *ast.BinaryExpr, *ast.TrimExpr, *ast.SubstrExpr:
		return hooked(hook.Operator, node.(ast.Expr))
	case *ast.GroupConcatExpr:
		return groupConcat(node)
	case *ast.Select:
		relayHaving(node)
		if w.hasWindows {
			w.splitWindows(node)
		}
		nameDistinctKeys(node)
	case *ast.SetOp:
		uniteColumns(node)
		encloseLeft(node)
	case *ast.UnaryExpr:
		if node.Operator == ast.UMinusStr || node.Operator == ast.TildaStr {
			hookArgument(hook.Number, &node.Expr)
		}
		if _, isLiteral := node.Expr.(*ast.SQLVal); node.Operator == ast.UMinusStr && !isLiteral {
			return hooked(hook.Operator, node)
		}
	case *ast.ExtractFuncExpr:
		hookArgument(hook.Date, &node.Expr)
	case *ast.TimestampFuncExpr:
		hookArgument(hook.Date, &node.Expr1)
		hookArgument(hook.Date, &node.Expr2)
	case *ast.ConvertExpr:
		return w.hookCast(node)
	case *ast.FuncExpr:
		w.hookFunction(node)
	case *ast.Call:
		w.hookResolve(node)
	case *ast.Insert:
		w.mendUpsert(node)
	case *ast.Show:
		// The engine's patterns for SHOW know no escapes.
		eachHolder(reflect.ValueOf(node), func(_ reflect.Value, part ast.SQLNode) bool {
			if filter, is := part.(*ast.ShowFilter); is {
				filter.Like = strings.ReplaceAll(filter.Like, `\_`, "_")
			}
			return true
		})
	case *ast.Explain:
		// Without this the engine shows a row of placeholders.
		node.Plan = true
	}
	return nil
}

func hooked(name string, arguments ...ast.Expr) *ast.FuncExpr {
	call := &ast.FuncExpr{Name: ast.NewColIdent(name)}
	for _, argument := range arguments {
		call.Exprs = append(call.Exprs, &ast.AliasedExpr{Expr: argument})
	}
	return call
}

// holdLiteral hooks a literal or a parameter that is compared, if it may have a fraction.
func holdLiteral(test *ast.ComparisonExpr) {
	if !strings.ContainsAny(test.Operator, "<=>") {
		return
	}
	for _, side := range []*ast.Expr{&test.Left, &test.Right} {
		switch value := unparenthesized(*side).(type) {
		case *ast.SQLVal:
			if value.Type == ast.FloatVal || value.Type == ast.ValArg {
				*side = hooked(hook.Hold, value)
			}
		case *ast.UnaryExpr, *ast.ConvertExpr:
			*side = hooked(hook.Hold, value)
		}
	}
}

// hideIfOuter hooks a test that names a column of an enclosing statement, unless it joins that to one of its own.
func (w *walker) hideIfOuter(test ast.Expr, operands ...ast.Expr) ast.Expr {
	outer, own := false, false
	for _, operand := range operands {
		members, isTuple := unparenthesized(operand).(ast.ValTuple)
		if !isTuple {
			members = ast.ValTuple{operand}
		}
		for _, member := range members {
			if name, is := unparenthesized(member).(*ast.ColName); is && name.Qualifier != useMark {
				inner := name.Qualifier.IsEmpty() || namesTable(w.from, name.Qualifier.Name.String())
				outer, own = outer || !inner, own || inner && !isTuple
			}
		}
	}
	if outer && !own && w.from != nil {
		return hooked(hook.Outer, test)
	}
	return test
}

func unparenthesized(e ast.Expr) ast.Expr {
	if inner, is := e.(*ast.ParenExpr); is {
		return unparenthesized(inner.Expr)
	}
	return e
}

func namesTable(tables ast.TableExprs, name string) bool {
	return slices.ContainsFunc(tables, func(table ast.TableExpr) bool {
		switch table := table.(type) {
		case *ast.AliasedTableExpr:
			written, _ := table.Expr.(ast.TableName)
			return strings.EqualFold(cmp.Or(table.As.String(), written.Name.String()), name)
		case *ast.JoinTableExpr:
			return namesTable(ast.TableExprs{table.LeftExpr, table.RightExpr}, name)
		case *ast.ParenTableExpr:
			return namesTable(table.Exprs, name)
		}
		return false
	})
}

func hookArgument(name string, argument *ast.Expr) {
	switch (*argument).(type) {
	case *ast.SQLVal, *ast.NullVal, *ast.IntervalExpr:
	default:
		*argument = hooked(name, *argument)
	}
}

func (w *walker) asTimepoint(e ast.Expr, unit timepoint.Unit) ast.Expr {
	call := hooked(hook.Cast, e, ast.NewStrVal([]byte(unit.String())))
	call.Qualifier = ast.NewTableIdent(w.home)
	return call
}

func asDecimal(e ast.Expr, precision, scale *ast.SQLVal) ast.Expr {
	zero := ast.NewIntVal([]byte("0"))
	return hooked(hook.Decimal, e, cmp.Or(precision, zero), cmp.Or(scale, zero))
}

func (w *walker) hookCast(cast *ast.ConvertExpr) ast.Expr {
	if unit, marked := w.source.markedUnit(cast.Type.Type, cast.Type.Length); marked {
		return w.asTimepoint(cast.Expr, unit)
	}
	switch strings.ToLower(cast.Type.Type) {
	case "binary", "json":
	case "char", "nchar":
		hookArgument(hook.Text, &cast.Expr)
		if cast.Type.Operator != "" && strings.EqualFold(cast.Type.Charset, "binary") {
			// The engine ignores the character set of a cast.
			cast.Type = &ast.ConvertType{Type: "binary", Length: cast.Type.Length}
		}
	case "decimal":
		hookArgument(hook.Number, &cast.Expr)
		return asDecimal(cast.Expr, cast.Type.Length, cast.Type.Scale)
	case "date", "datetime", "time", "year":
		hookArgument(hook.Date, &cast.Expr)
	default:
		hookArgument(hook.Number, &cast.Expr)
	}
	return nil
}

func (w *walker) hookFunction(call *ast.FuncExpr) {
	name := call.Name.Lowered()
	needsHome := sqlfuncs.IsQuestion(name) || sqlfuncs.UsesGranularity(name)
	if needsHome && w.inSchema {
		w.err = sqlerr.Unsupported.New("%s depends on the rest of the database, so it cannot be part of a table's definition: use a rule, a view or a trigger", strings.ToUpper(name))
	} else if needsHome && call.Qualifier.IsEmpty() {
		call.Qualifier = ast.NewTableIdent(w.home)
	}
	argumentHook, needed := hook.ForArguments(name)
	if name == "count" && call.Distinct {
		argumentHook, needed = hook.Weight, true
	}
	for _, argument := range call.Exprs {
		if aliased, is := argument.(*ast.AliasedExpr); is && needed {
			hookArgument(argumentHook, &aliased.Expr)
		}
	}
	if call.Over != nil {
		w.hookWindow(call)
	}
	if call.Over != nil || isAggregate(call) {
		distinguishArguments(call)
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
	call.ProcName.Name, call.Auth = ast.NewColIdent(hook.Resolve), ast.AuthInformation{AuthType: ast.AuthType_IGNORE}
}

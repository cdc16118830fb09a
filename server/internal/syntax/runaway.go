package syntax

import (
	"reflect"
	"slices"
	"strconv"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// preventRunaway refuses or rewrites a node that the engine might never finish.
func (w *walker) preventRunaway(node ast.SQLNode) {
	if loop, isLoop := node.(*ast.Loop); isLoop && !w.inTrigger {
		makeInterruptible(loop)
	}
	if err := checkCTEs(node); err != nil {
		w.err = err
	}
	if cast, isCast := node.(*ast.ConvertExpr); isCast && padsTooFar(cast.Type) {
		w.err = budget.TooLong("cast_as_binary")
	}
	if operand := repeatedOperand(node); operand != nil && repetitionDepth(operand) >= maxRepetitionDepth {
		w.err = sqlerr.TooDeep.New("BETWEEN and NULLIF nest too deeply in their first operands: the limit is %d levels",
			maxRepetitionDepth)
	}
}

// padsTooFar reports whether a cast is to BINARY(n) with n beyond the limit on a value.
func padsTooFar(to *ast.ConvertType) bool {
	if to.Length == nil || !strings.EqualFold(to.Type, "binary") {
		return false
	}
	length, err := strconv.Atoi(string(to.Length.Val))
	return err != nil || length > budget.MaxValueBytes
}

// maxRepetitionDepth bounds the nesting of operands that the engine plans or evaluates twice, which doubles its work
// at each level.
const maxRepetitionDepth = 12

// repeatedOperand returns nil for a node that has no such operand.
func repeatedOperand(node ast.SQLNode) ast.SQLNode {
	switch node := node.(type) {
	case *ast.RangeCond:
		return node.Left
	case *ast.FuncExpr:
		if len(node.Exprs) > 0 && node.Name.EqualString("nullif") {
			return node.Exprs[0]
		}
	}
	return nil
}

func repetitionDepth(root ast.SQLNode) (depth int) {
	eachHolder(reflect.ValueOf(root), func(_ reflect.Value, node ast.SQLNode) bool {
		operand := repeatedOperand(node)
		if operand != nil {
			depth = max(depth, 1+repetitionDepth(operand))
		}
		return operand == nil
	})
	return depth
}

// makeInterruptible sees that each round of a procedure's LOOP sends the session a statement. The engine's interpreter
// does not look for KILL itself, so a loop of nothing but jumps would never end.
func makeInterruptible(loop *ast.Loop) {
	first := slices.IndexFunc(loop.Statements, func(step ast.Statement) bool { return !isA[*ast.FetchCursor](step) })
	if first >= 0 {
		switch loop.Statements[first].(type) {
		case *ast.IfStatement, *ast.Set, *ast.Insert, *ast.Update, *ast.Delete, *ast.Select, *ast.Call:
			return
		}
	}
	test := &ast.IfStatement{Conditions: []ast.IfStatementCondition{{Expr: ast.BoolVal(true)}}}
	loop.Statements = slices.Insert(loop.Statements, 0, ast.Statement(test))
}

package rewrite

import (
	"reflect"
	"slices"
	"strconv"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/budget"
	"github.com/meanwhiledb/meanwhile/server/internal/lex"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// CheckRunaway refuses a node that the SQL engine might never finish planning or evaluating, and cannot interrupt.
func CheckRunaway(node ast.SQLNode) error {
	if nestingDepth(repeatedOperand(node), repeatedOperand) >= maxRepetitionDepth {
		return sqlerr.TooDeep.New("BETWEEN and NULLIF nest too deeply in their first operands: the limit is %d levels",
			maxRepetitionDepth)
	}
	if nestingDepth(subqueryOfIn(node), subqueryOfIn) >= maxInDepth {
		return sqlerr.TooDeep.New("Subqueries after IN nest too deeply: the limit is %d levels", maxInDepth)
	}
	if cast, isCast := node.(*ast.ConvertExpr); isCast && padsTooFar(cast.Type) {
		return budget.TooLong("cast_as_binary")
	}
	// The SQL engine plans a common table expression again at each use, so a chain in which each reads the previous one
	// twice takes exponential time.
	if sqltree.CountCTEUses(node) > sqltree.MaxCTEUses {
		return sqlerr.TooDeep.New("The common table expressions are too complex: they expand to more than %d uses",
			sqltree.MaxCTEUses)
	}
	return nil
}

// padsTooFar reports whether a cast is to BINARY(n), with n beyond the limit on the size of a value.
func padsTooFar(to *ast.ConvertType) bool {
	if to.Length == nil || !strings.EqualFold(to.Type, "binary") {
		return false
	}
	length, err := strconv.Atoi(string(to.Length.Val))
	return err != nil || length > budget.MaxValueBytes
}

// maxRepetitionDepth limits the nesting of operands that the SQL engine plans or evaluates twice, since its work
// doubles at each level.
const maxRepetitionDepth = 12

// repeatedOperand returns the operand of a node that the SQL engine handles twice, or nil if there is none.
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

// maxInDepth limits the nesting of IN (SELECT ...). The SQL engine disposes of such a subquery twice, so that work
// doubles at each level too.
const maxInDepth = 18

// subqueryOfIn returns the subquery of an IN or a NOT IN, or nil for any other node.
func subqueryOfIn(node ast.SQLNode) ast.SQLNode {
	test, isComparison := node.(*ast.ComparisonExpr)
	if isComparison && (test.Operator == ast.InStr || test.Operator == ast.NotInStr) &&
		sqltree.IsA[*ast.Subquery](test.Right) {
		return test.Right
	}
	return nil
}

// nestingDepth returns how deeply the operands that operandOf picks nest within a tree, which may be nil.
func nestingDepth(root ast.SQLNode, operandOf func(ast.SQLNode) ast.SQLNode) (depth int) {
	if root == nil {
		return 0
	}
	sqltree.Walk(reflect.ValueOf(root), func(_ reflect.Value, node ast.SQLNode) bool {
		operand := operandOf(node)
		if operand != nil {
			depth = max(depth, 1+nestingDepth(operand, operandOf))
		}
		return operand == nil
	})
	return depth
}

// MakeInterruptible ensures that each iteration of a procedure's LOOP sends the session a statement. The SQL engine's
// interpreter does not check for KILL itself, so a loop of nothing but jumps would never end.
func MakeInterruptible(loop *ast.Loop) {
	isNotFetch := func(step ast.Statement) bool { return !sqltree.IsA[*ast.FetchCursor](step) }
	first := slices.IndexFunc(loop.Statements, isNotFetch)
	if first >= 0 {
		switch loop.Statements[first].(type) {
		case *ast.IfStatement, *ast.Set, *ast.Insert, *ast.Update, *ast.Delete, *ast.Select, *ast.Call:
			return
		}
	}
	test := &ast.IfStatement{Conditions: []ast.IfStatementCondition{{Expr: ast.BoolVal(true)}}}
	loop.Statements = slices.Insert(loop.Statements, 0, ast.Statement(test))
}

// maxOperators limits the operators and keywords of a text.
const maxOperators = 500_000

// CheckOperatorCount refuses a text with too many operators. The stock parser recurses over a chain of them before the
// depth of the tree can be measured, and a stack overflow would end the server.
func CheckOperatorCount(text string, options ast.ParserOptions) error {
	if len(text) <= 2*maxOperators {
		return nil
	}

	count, previous := 0, 0
	lex.Each(text, options, func(t lex.Token) bool {
		switch t.Kind {
		case ast.ID, ast.STRING, ast.INTEGRAL, ast.FLOAT, ast.HEX, ast.HEXNUM, ast.BIT_LITERAL, ast.VALUE_ARG,
			'(', ')', ',', ';':
		default:
			// A sign, NULL or a function at the start of an item in a list does not lengthen a chain.
			if previous != ',' && previous != '(' {
				count++
			}
		}
		previous = t.Kind
		return count <= maxOperators
	})
	if count > maxOperators {
		return sqlerr.TooDeep.New("The text has too many operators: the limit is %d", maxOperators)
	}
	return nil
}

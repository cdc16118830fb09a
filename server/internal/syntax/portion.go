package syntax

import (
	"fmt"
	"slices"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/server/internal/compat/rewrite"
	"github.com/meanwhiledb/meanwhile/server/internal/lex"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// The bounds a and b of FOR PORTION OF stay where they were written, so that parameters keep their numbers. With n for
// the clause's index in extender.portions, the stock parser reads:
//
//	UPDATE t SET x = :pn OR a OR b, assignments
//	DELETE FROM t WHERE :pn OR a OR b OR filter
//
// The walk then takes the chain of ORs apart, and adds a call of [hook.Portion] to the filter.
const (
	portionMarker = ":p"
	portionUsage  = "FOR PORTION OF period FROM start TO end"
)

// portionClause is what a marker stands for: the period, and the alias of the table if there is one.
type portionClause struct{ period, alias string }

// portionAt returns the index of the token FOR, if the stock parser stopped at a FOR PORTION OF. Otherwise it returns
// -1.
func (x *extender) portionAt(stop int) int {
	for _, first := range []int{stop, stop - 1} {
		inRange := first > 0 && first+1 < len(x.tokens)
		if inRange && x.tokens[first].Kind == ast.FOR && x.tokens[first+1].Is("portion") {
			return first
		}
	}
	return -1
}

// extendPortion replaces the FOR PORTION OF that starts at tokens[first].
func (x *extender) extendPortion(first int) (extended bool, err error) {
	isDelete, err := x.portionIsOfDelete(first)
	if err != nil {
		return false, err
	}
	// The marker follows prefix. After the bounds, separator takes the place of the statement's own keyword.
	prefix, keyword, separator := "SET x=", "set", ","
	if isDelete {
		prefix, keyword, separator = "WHERE ", "where", "OR"
	}

	p := clauseParser{tokens: x.tokens, next: first + 2, source: x}
	p.expect(p.accept("of"), "OF", portionUsage)
	clause := portionClause{period: p.name(portionUsage)}
	p.expect(p.accept("from"), "FROM", portionUsage)
	boundsStart := p.peek(-1).End
	p.skipBound("to")
	p.expect(p.accept("to"), "TO", portionUsage)
	to := p.peek(-1)
	p.skipBound(keyword, "as", "order", "limit", "returning")

	separatorStart := p.peek(0).Start()
	if boundEnd := p.peek(-1).End; !isDelete && isBareAlias(p.peek(-2), p.peek(-1)) {
		clause.alias, separatorStart = p.peek(-1).Text, p.peek(-2).End
	} else if !isDelete && p.accept("as") {
		clause.alias, separatorStart = p.name(portionUsage), boundEnd
	}
	hasKeyword := p.accept(keyword)
	p.expect(hasKeyword || isDelete, "SET", portionUsage+" SET ...")
	if p.err != nil {
		return false, p.err
	}

	marker := fmt.Sprintf(" %s%s%d OR ", prefix, portionMarker, len(x.portions))
	x.portions = append(x.portions, clause)
	extended = x.replace(x.tokens[first-1].End, boundsStart, marker) && x.overwrite(to.Start(), to.End, "OR")
	if extended && hasKeyword {
		extended = x.overwrite(separatorStart, p.peek(-1).End, separator)
	}
	return extended, nil
}

// portionIsOfDelete tells a DELETE from an UPDATE by the words before the table, which precedes tokens[first].
func (x *extender) portionIsOfDelete(first int) (bool, error) {
	p := clauseParser{tokens: x.tokens, next: first - 1}
	if p.peek(-1).Kind == '.' {
		p.next -= 2 // The table's name has a database.
	}
	switch {
	case p.peek(-1).Is("from") && p.peek(-2).Is("delete"):
		return true, nil
	case p.peek(-1).Is("update"), p.peek(-1).Is("ignore"):
		return false, nil
	}
	return false, sqlerr.Syntax.New("FOR PORTION OF follows the one table of an UPDATE or a DELETE, before any alias")
}

// isBareAlias reports whether a word is an alias without AS. It is if it directly follows the end of an operand.
func isBareAlias(previous, word lex.Token) bool {
	operandEnds := []int{ast.STRING, ast.INTEGRAL, ast.VALUE_ARG, ast.ID, ')'}
	return word.Kind == ast.ID && slices.Contains(operandEnds, previous.Kind)
}

// skipBound consumes one bound, which ends before one of the terminators or at the end of the statement.
func (p *clauseParser) skipBound(terminators ...string) {
	first := p.next
	for depth := 0; !p.atEnd() && p.peek(0).Kind != ';'; {
		next := p.peek(0)
		if depth == 0 && slices.ContainsFunc(terminators, next.Is) {
			break
		}
		switch {
		case next.Kind == '(' || next.Is("case"):
			depth++
		case depth > 0 && (next.Kind == ')' || next.Is("end")):
			depth--
		case depth == 0:
			// An OR or a comma would be confused with those that the marker adds.
			p.expect(next.Kind != ast.OR && next.Kind != ',', "one value", portionUsage)
		}
		p.take()
	}
	p.expect(p.next > first, "a time", portionUsage)
}

// takeUpdatePortion removes the marker from an UPDATE's assignments, and adds the call to its filter.
func (x *extender) takeUpdatePortion(update *ast.Update) {
	call, clause, _ := x.splitPortion(update.Exprs[0].Expr)
	if call == nil {
		return
	}
	update.Exprs = update.Exprs[1:]

	filter := call
	if update.Where != nil {
		filter = &ast.AndExpr{Left: call, Right: &ast.ParenExpr{Expr: rewrite.HideSubqueries(update.Where.Expr)}}
	}
	update.Where = ast.NewWhere(ast.WhereStr, filter)
	update.TableExprs[0].(*ast.AliasedTableExpr).As = ast.NewTableIdent(clause.alias)
}

// takeDeletePortion replaces the marker in a DELETE's filter by the call.
func (x *extender) takeDeletePortion(deletion *ast.Delete) {
	if deletion.Where == nil {
		return
	}
	call, _, filter := x.splitPortion(deletion.Where.Expr)
	if filter != nil {
		deletion.Where.Expr = &ast.AndExpr{Left: call, Right: &ast.ParenExpr{Expr: filter}}
	} else if call != nil {
		deletion.Where.Expr = call
	}
}

// splitPortion takes apart a chain of ORs that begins with a marker. It returns the call of the hook on the two bounds,
// and the rest of the chain. call is nil for any other expression.
func (x *extender) splitPortion(chain ast.Expr) (call ast.Expr, clause portionClause, rest ast.Expr) {
	if x.portions == nil {
		return nil, clause, nil
	}
	var operands []ast.Expr
	for sqltree.IsA[*ast.OrExpr](chain) {
		link := chain.(*ast.OrExpr)
		operands = append(operands, link.Right)
		chain = link.Left
	}
	index, isMarker := markerIndex(chain, portionMarker)
	if !isMarker || index >= len(x.portions) || len(operands) < 2 {
		return nil, clause, nil
	}
	slices.Reverse(operands)
	for _, operand := range operands[2:] {
		if rest != nil {
			operand = &ast.OrExpr{Left: rest, Right: operand}
		}
		rest = operand
	}

	clause = x.portions[index]
	period := ast.NewStrVal([]byte(clause.period))
	return sqltree.Call(hook.Portion, period, operands[0], operands[1]), clause, rest
}

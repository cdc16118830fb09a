package syntax

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/server/internal/compat/rewrite"
	"github.com/meanwhiledb/meanwhile/server/internal/lex"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// The cuts of FOR PORTION OF stay where they were written, so that parameters keep their numbers. With n for the
// clause's position, the stock parser reads:
//
//	UPDATE t SET x = :pn OR a OR b, assignments
//	DELETE FROM t WHERE :pn OR a OR b OR filter
//
// The walk then joins a call of [hook.Portion] to the filter.
const (
	portionMarker = ":p"
	portionForm   = "FOR PORTION OF period FROM start TO end"
)

// portionClause is what a marker stands for.
type portionClause struct{ period, alias string }

// portionAt returns the index of the FOR of a FOR PORTION OF at which the stock parser stopped, or -1.
func (x *extender) portionAt(stop int) int {
	for _, at := range []int{stop, stop - 1} {
		if at > 0 && at+1 < len(x.tokens) && x.tokens[at].Kind == ast.FOR && x.tokens[at+1].Is("portion") {
			return at
		}
	}
	return -1
}

func (x *extender) extendPortion(at int) (extended bool, err error) {
	p := clauseParser{tokens: x.tokens, next: at - 1, source: x}
	if p.peek(-1).Kind == '.' {
		p.next -= 2
	}
	deletes := p.peek(-1).Is("from") && p.peek(-2).Is("delete")
	if !deletes && !p.peek(-1).Is("update") && !p.peek(-1).Is("ignore") {
		return false, sqlerr.Syntax.New("FOR PORTION OF follows the one table of an UPDATE or a DELETE, before any alias")
	}
	p.next = at + 2
	p.expect(p.accept("of"), "OF", portionForm)
	clause := portionClause{period: p.name(portionForm)}
	p.expect(p.accept("from"), "FROM", portionForm)
	cutsStart := p.peek(-1).End
	p.skipCut("to")
	p.expect(p.accept("to"), "TO", portionForm)
	between := p.peek(-1)
	lead, follower, joint := "SET x=", "set", ","
	if deletes {
		lead, follower, joint = "WHERE ", "where", "OR"
	}
	p.skipCut(follower, "as", "order", "limit", "returning")
	jointStart := p.peek(0).Start()
	if isBareAlias(p.peek(-2), p.peek(-1)) && !deletes {
		clause.alias, jointStart = p.peek(-1).Text, p.peek(-2).End
	} else if cutEnd := p.peek(-1).End; !deletes && p.accept("as") {
		clause.alias, jointStart = p.name(portionForm), cutEnd
	}
	follows := p.accept(follower)
	if p.expect(follows || deletes, "SET", portionForm+" SET ..."); p.err != nil {
		return false, p.err
	}
	x.portions = append(x.portions, clause)
	return x.replace(x.tokens[at-1].End, cutsStart, fmt.Sprintf(" %s%s%d OR ", lead, portionMarker, len(x.portions)-1)) &&
		x.overwrite(between.Start(), between.End, "OR") && (!follows || x.overwrite(jointStart, p.peek(-1).End, joint)), nil
}

func isBareAlias(before, word lex.Token) bool {
	return word.Kind == ast.ID && slices.Contains([]int{ast.STRING, ast.INTEGRAL, ast.VALUE_ARG, ast.ID, ')'}, before.Kind)
}

// skipCut passes over one operand, up to one of some words or the end of the statement.
func (p *clauseParser) skipCut(followers ...string) {
	first := p.next
	for depth := 0; p.peek(0).Kind != 0 && p.peek(0).Kind != ';' && (depth > 0 || !slices.ContainsFunc(followers, p.peek(0).Is)); {
		switch next := p.peek(0); {
		case next.Kind == '(' || next.Is("case"):
			depth++
		case depth > 0 && (next.Kind == ')' || next.Is("end")):
			depth--
		case depth == 0:
			p.expect(next.Kind != ast.OR && next.Kind != ',', "one value", portionForm)
		}
		p.take()
	}
	p.expect(p.next > first, "a time", portionForm)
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

// splitPortion takes apart a chain of ORs that begins with a marker.
func (x *extender) splitPortion(chain ast.Expr) (call ast.Expr, clause portionClause, rest ast.Expr) {
	if x.portions == nil {
		return nil, clause, nil
	}
	var operands []ast.Expr
	for link, is := chain.(*ast.OrExpr); is; link, is = chain.(*ast.OrExpr) {
		chain, operands = link.Left, append(operands, link.Right)
	}
	marker, _ := chain.(*ast.SQLVal)
	if marker == nil || marker.Type != ast.ValArg || len(operands) < 2 {
		return nil, clause, nil
	}
	position, err := strconv.Atoi(strings.TrimPrefix(string(marker.Val), portionMarker))
	if err != nil || position >= len(x.portions) {
		return nil, clause, nil
	}
	slices.Reverse(operands)
	for _, operand := range operands[2:] {
		if rest != nil {
			operand = &ast.OrExpr{Left: rest, Right: operand}
		}
		rest = operand
	}
	clause = x.portions[position]
	return sqltree.Call(hook.Portion, ast.NewStrVal([]byte(clause.period)), operands[0], operands[1]), clause, rest
}

package syntax

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
	"github.com/dolthub/vitess/go/vt/vterrors"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/server/internal/lex"
	"github.com/meanwhiledb/meanwhile/server/internal/sqltree"
)

// These are the markers. TIMEPOINT becomes CHAR(00u) and TIMEFACT becomes BIT(00u), where u is the number of the unit.
// An added clause becomes CHECK(:tn), where n is its index in extender.clauses.
const (
	pointMarker, factMarker = "char", "bit"
	unitPrefix              = "00"
	clauseMarker            = ":t"
	// maxExtensions limits the markers in a statement, because each costs another parse.
	maxExtensions = 1000
)

// sandboxComment matches the first line of a MariaDB dump, whose \- the client may have removed. MariaDB ignores the
// comment, but the stock parser would parse its contents.
var sandboxComment = regexp.MustCompile(`/\*M!999999(\\-)? enable the sandbox mode \*/`)

// extender replaces the added syntax in one text by markers, and remembers what each stands for.
type extender struct {
	// original is the text as it was given, and text has the markers in it.
	original, text string
	options        ast.ParserOptions
	// tokens is nil until tokenize is called.
	tokens []lex.Token

	clauses  []Clause
	portions []portionClause
	lockings [][]lockingClause
	// dumped holds the declarations in the dump comments after a CREATE TABLE.
	dumped []Clause
	// statement is set if the whole statement is added syntax.
	statement ast.Injectable

	// replacedUpTo is the offset at which the last marker ends.
	replacedUpTo int
	extensions   int
}

// parse runs the stock parser until it accepts the text, and replaces one piece of added syntax each time it does not.
func (x *extender) parse(ctx context.Context) (tree ast.Statement, end int, err error) {
	for {
		tree, end, err = ast.ParseOneWithOptions(ctx, x.text, x.options)
		if err == nil && x.extendAlterConstraints(tree) {
			continue
		}
		if err == nil || errors.Is(err, ast.ErrEmpty) {
			return tree, end, err
		}

		stop, hasPosition := vterrors.AsSyntaxError(err)
		if !hasPosition {
			return tree, 0, sql.ErrSyntaxError.New(err.Error())
		}
		extended, err := x.extendAt(stop.Position)
		if err != nil {
			return tree, 0, err
		}
		if !extended {
			return tree, 0, sql.ErrSyntaxError.New(stop.Error())
		}
	}
}

// extendAt replaces the added syntax at the position where the stock parser stopped. It returns false if there is none,
// which makes that an ordinary syntax error.
func (x *extender) extendAt(position int) (extended bool, err error) {
	if match := sandboxComment.FindStringIndex(x.text); match != nil && match[0] < position && position <= match[1]+1 {
		return x.replace(match[0], match[1], ""), nil
	}
	if extended, err := x.extendDumpComments(position); extended || err != nil {
		return extended, err
	}

	x.extensions++
	if x.extensions > maxExtensions {
		return false, sqlerr.Unsupported.New(
			"The statement has too many TIMEPOINT and TIMEFACT columns and temporal clauses: the limit is %d",
			maxExtensions)
	}
	x.tokenize()
	stop := slices.IndexFunc(x.tokens, func(t lex.Token) bool { return t.End+1 >= position })
	if stop < 0 {
		return false, nil
	}
	return x.extendToken(stop)
}

// extendToken replaces the added syntax that contains tokens[stop].
func (x *extender) extendToken(stop int) (extended bool, err error) {
	if start := x.portionAt(stop); start >= 0 {
		return x.extendPortion(start)
	}
	if index := x.quantifierAt(stop); index >= 0 {
		return x.extendQuantifier(index)
	}

	p := clauseParser{tokens: x.tokens, next: stop}
	word, previous := p.peek(0), p.peek(-1)
	switch {
	case x.isDeclaration(stop):
		return x.extendStatement(func(p *clauseParser) ast.Injectable { return p.declaration() })
	case x.startsWithResetPersist():
		return x.extendStatement((*clauseParser).resetPersist)
	case x.endsCompoundInterval(stop):
		return x.extendCompoundUnit(stop), nil
	case word.Is("timepoint"):
		return x.extendType(stop, pointMarker)
	case word.Is("timefact") && previous.Is("as"):
		return false, sqlerr.Unsupported.New("CAST to TIMEFACT is not supported: write FACT(text)")
	case word.Is("timefact"):
		return x.extendType(stop, factMarker)
	case previous.Is("change") || previous.Is("column") && p.peek(-2).Is("change"):
		return x.quoteKeyword(word), nil
	}
	if extended, err := x.extendLocking(stop); extended || err != nil {
		return extended, err
	}
	return x.extendClause(stop)
}

// extendStatement reads the first statement of the text. It leaves a stock statement in its place, so that the stock
// parser still finds where it ends.
func (x *extender) extendStatement(read func(*clauseParser) ast.Injectable) (extended bool, err error) {
	size := slices.IndexFunc(x.tokens, func(t lex.Token) bool { return t.Kind == ';' })
	if size < 0 {
		size = len(x.tokens)
	}
	p := clauseParser{tokens: x.tokens[:size], source: x}
	x.statement = read(&p)
	return p.err == nil && x.replace(0, x.tokens[size-1].End, "USE t"), p.err
}

// extendClause searches backwards from tokens[stop] for the start of an added clause, and replaces the clause.
func (x *extender) extendClause(stop int) (extended bool, err error) {
	for first := stop; first >= 0 && x.tokens[first].Kind != ';' && x.tokens[first].End > x.replacedUpTo; first-- {
		p := clauseParser{tokens: x.tokens, next: first, source: x}
		prefix := p.clause(stop)
		if p.err != nil {
			return false, p.err
		}
		if prefix != "" {
			return x.replace(x.tokens[first].Start(), x.tokens[p.next-1].End, prefix+x.addClause(p.parsed)), nil
		}
	}
	return false, nil
}

func (x *extender) tokenize() {
	if x.tokens == nil {
		x.tokens = lex.All(x.text, x.options)
	}
}

// addClause remembers a clause, and returns its marker.
func (x *extender) addClause(clause Clause) string {
	x.clauses = append(x.clauses, clause)
	return fmt.Sprintf("CHECK(%s%d)", clauseMarker, len(x.clauses)-1)
}

// extendAlterConstraints replaces each ALTER CONSTRAINT ... [NOT] ENFORCED in the text of a tree. The stock parser
// accepts that clause, but leaves it out of the tree.
func (x *extender) extendAlterConstraints(tree ast.Statement) (extended bool) {
	create, isDDL := tree.(*ast.DDL)
	createsProcedure := isDDL && create.ProcedureSpec != nil
	if !createsProcedure && !sqltree.IsA[*ast.AlterTable](tree) {
		return false
	}

	x.tokenize()
	for first, word := range x.tokens {
		p := clauseParser{tokens: x.tokens, next: first, source: x}
		if !p.accept("alter", "constraint") && !p.accept("alter", "check") {
			continue
		}
		if !strings.EqualFold(x.text[word.Start():word.End], "alter") {
			continue // An earlier pass has replaced it.
		}

		clause := Clause{AlterConstraint: p.take().Text}
		clause.Enforced = !p.notEnforced()
		if x.overwrite(word.Start(), x.tokens[p.next-1].End, "ADD "+x.addClause(clause)) {
			extended = true
		}
	}
	return extended
}

// quoteKeyword replaces the spaces around a keyword by backticks. After CHANGE [COLUMN], the stock parser accepts no
// keyword as a name.
func (x *extender) quoteKeyword(word lex.Token) bool {
	start, end := word.Start()-1, word.End+1
	if !word.IsName() || word.Quoted || start < 0 || end > len(x.text) {
		return false
	}
	return strings.TrimSpace(x.text[start:end]) == word.Text && x.replace(start, end, "`"+word.Text+"`")
}

// extendType replaces the TIMEPOINT or TIMEFACT at tokens[first], together with its unit.
func (x *extender) extendType(first int, markerType string) (extended bool, err error) {
	p := clauseParser{tokens: x.tokens, next: first + 1, source: x}
	unit := timepoint.Unstated
	if p.acceptKind('(') {
		unit, err = timepoint.ParseUnit(p.take().Text)
		if err != nil {
			return false, err
		}
		p.expectMark(')', strings.ToUpper(x.tokens[first].Text)+"(unit)")
	}
	if p.err != nil {
		return false, p.err
	}

	marker := fmt.Sprintf("%s(%s%d)", markerType, unitPrefix, unit)
	return x.replace(x.tokens[first].Start(), x.tokens[p.next-1].End, marker), nil
}

// replace overwrites a range with a marker, provided that the range follows all earlier markers. That makes each parse
// get further than the one before.
func (x *extender) replace(start, end int, marker string) bool {
	if start < x.replacedUpTo || !x.overwrite(start, end, marker) {
		return false
	}
	x.replacedUpTo = end
	return true
}

// overwrite puts a marker in a range of the text, padded with spaces. It returns false if the marker does not fit.
func (x *extender) overwrite(start, end int, marker string) bool {
	if len(marker) > end-start {
		return false
	}
	x.text = x.text[:start] + marker + strings.Repeat(" ", end-start-len(marker)) + x.text[end:]
	return true
}

// markedUnit returns the unit of a type that is the marker of a TIMEPOINT or a TIMEFACT.
func (x *extender) markedUnit(name string, length *ast.SQLVal) (unit timepoint.Unit, isMarker bool) {
	if x.extensions == 0 || length == nil || name != pointMarker && name != factMarker {
		return 0, false
	}
	digit, isMarker := strings.CutPrefix(string(length.Val), unitPrefix)
	number, err := strconv.Atoi(digit)
	return timepoint.Unit(number), isMarker && err == nil && number <= int(timepoint.Integer)
}

// restoreType turns a marker back into its type. It leaves any other type alone.
func (x *extender) restoreType(typ *ast.ColumnType) {
	unit, isMarker := x.markedUnit(typ.Type, typ.Length)
	if !isMarker {
		return
	}
	typ.Length = nil
	if typ.Type == factMarker {
		typ.Type, typ.ResolvedType = "timefact", timefact.NewType("", unit)
		return
	}

	typ.Type, typ.ResolvedType = "timepoint", timepoint.Type{Unit: unit}
	if now, isCall := typ.Default.(*ast.FuncExpr); isCall {
		// The SQL engine accepts DEFAULT CURRENT_TIMESTAMP without parentheses only for its own types.
		typ.Default = &ast.ParenExpr{Expr: now}
	}
}

// takeClauses removes the markers from a table's constraints. It returns the clauses that they stand for, after those
// of any dump comments.
func (x *extender) takeClauses(spec *ast.TableSpec) []Clause {
	if spec == nil || len(x.clauses)+len(x.dumped) == 0 {
		return nil
	}
	clauses := x.dumped
	x.dumped = nil

	spec.Constraints = slices.DeleteFunc(spec.Constraints, func(constraint *ast.ConstraintDefinition) bool {
		check, _ := constraint.Details.(*ast.CheckConstraintDefinition)
		if check == nil {
			return false
		}
		index, isMarker := markerIndex(check.Expr, clauseMarker)
		if !isMarker || index >= len(x.clauses) {
			return false
		}
		clauses = append(clauses, x.clauses[index])
		return true
	})
	return clauses
}

// markerIndex returns the number in a marker that is a named parameter, such as 3 for :t3.
func markerIndex(e ast.Expr, prefix string) (index int, isMarker bool) {
	value, _ := e.(*ast.SQLVal)
	if value == nil || value.Type != ast.ValArg {
		return 0, false
	}
	index, err := strconv.Atoi(strings.TrimPrefix(string(value.Val), prefix))
	return index, err == nil
}

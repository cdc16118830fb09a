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
)

// A TIMEPOINT becomes CHAR(00u) and a TIMEFACT BIT(00u), where u numbers its unit. A clause
// becomes CHECK(:tn), where n is its position.
const (
	pointMarker, factMarker = "char", "bit"
	unitMarker              = "00"
	clauseMarker            = ":t"
	// maxExtensions bounds the markers of a statement, as each costs a parse.
	maxExtensions = 1000
)

// sandboxComment opens a dump, and the client takes out its \-. MariaDB ignores it, and the stock parser would run it.
var sandboxComment = regexp.MustCompile(`/\*M!999999(\\-)? enable the sandbox mode \*/`)

// extender replaces added syntax by markers.
type extender struct {
	original, text string
	options        ast.ParserOptions
	tokens         []lex.Token
	clauses        []Clause
	portions       []portionClause
	// carried holds what the comments after a CREATE TABLE declare, and declaration a statement of that kind.
	carried     []Clause
	declaration *Declaration
	// reached is where the last marker ends.
	reached, count int
}

// parse runs the stock parser until it accepts the text, and replaces one piece of added syntax each time it does not.
func (x *extender) parse(ctx context.Context) (tree ast.Statement, end int, err error) {
	for {
		tree, end, err = ast.ParseOneWithOptions(ctx, x.text, x.options)
		if err == nil && x.extendSwitches(tree) {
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

// extendAt replaces the added syntax at which the stock parser stopped, if that is what it is.
func (x *extender) extendAt(position int) (extended bool, err error) {
	if at := sandboxComment.FindStringIndex(x.text); at != nil && at[0] < position && position <= at[1]+1 {
		return x.replace(at[0], at[1], ""), nil
	}
	if carried, err := x.extendCarried(position); carried || err != nil {
		return carried, err
	}
	if x.count++; x.count > maxExtensions {
		return false, sqlerr.Unsupported.New("The statement has too many TIMEPOINT and TIMEFACT columns and temporal clauses: the limit is %d", maxExtensions)
	}
	x.tokenize()
	stop := slices.IndexFunc(x.tokens, func(t lex.Token) bool { return t.End+1 >= position })
	if stop < 0 {
		return false, nil
	} else if at := x.portionAt(stop); at >= 0 {
		return x.extendPortion(at)
	} else if x.isDeclaration(stop) {
		return x.extendDeclaration()
	} else if x.tokens[stop].Is("timepoint") {
		return x.extendType(stop, pointMarker)
	} else if x.tokens[stop].Is("timefact") && stop > 0 && x.tokens[stop-1].Is("as") {
		return false, sqlerr.Unsupported.New("CAST to TIMEFACT is not supported: write FACT(text)")
	} else if x.tokens[stop].Is("timefact") {
		return x.extendType(stop, factMarker)
	} else if stop > 0 && (x.tokens[stop-1].Is("change") || stop > 1 && x.tokens[stop-2].Is("change") && x.tokens[stop-1].Is("column")) {
		return x.quote(x.tokens[stop]), nil
	}
	for first := stop; first >= 0 && x.tokens[first].Kind != ';' && x.tokens[first].End > x.reached; first-- {
		p := clauseParser{tokens: x.tokens, next: first, source: x}
		if marker := p.clause(stop); p.err != nil {
			return false, p.err
		} else if marker != "" {
			return x.replace(x.tokens[first].Start(), x.tokens[p.next-1].End, marker+x.mark(p.read)), nil
		}
	}
	return false, nil
}

func (x *extender) tokenize() {
	if x.tokens == nil {
		x.tokens = lex.All(x.text, x.options)
	}
}

// mark keeps a clause, and returns its marker.
func (x *extender) mark(clause Clause) string {
	x.clauses = append(x.clauses, clause)
	return fmt.Sprintf("CHECK(%s%d)", clauseMarker, len(x.clauses)-1)
}

// extendSwitches replaces each ALTER CONSTRAINT ... ENFORCED in a tree's text, which the stock parser reads and
// forgets.
func (x *extender) extendSwitches(tree ast.Statement) (extended bool) {
	_, alters := tree.(*ast.AlterTable)
	if ddl, is := tree.(*ast.DDL); !alters && (!is || ddl.ProcedureSpec == nil) {
		return false
	}
	x.tokenize()
	for first, word := range x.tokens {
		p := clauseParser{tokens: x.tokens, next: first, source: x}
		if !p.accept("alter") || !p.accept("constraint") && !p.accept("check") || !strings.EqualFold(x.text[word.Start():word.End], "alter") {
			continue
		}
		clause := Clause{AlterConstraint: p.take().Text}
		clause.Enforced = !p.notEnforced()
		extended = x.overwrite(word.Start(), x.tokens[p.next-1].End, "ADD "+x.mark(clause)) || extended
	}
	return extended
}

// quote puts backticks in place of the spaces around a keyword, where the stock grammar takes none as a name.
func (x *extender) quote(word lex.Token) bool {
	start, end := word.Start()-1, word.End+1
	return word.IsName() && !word.Quoted && start >= 0 && end <= len(x.text) && strings.TrimSpace(x.text[start:end]) == word.Text &&
		x.replace(start, end, "`"+word.Text+"`")
}

func (x *extender) extendType(at int, marker string) (extended bool, err error) {
	p := clauseParser{tokens: x.tokens, next: at + 1, source: x}
	unit := timepoint.Unstated
	if p.acceptSign('(') {
		if unit, err = timepoint.ParseUnit(p.take().Text); err != nil {
			return false, err
		}
		p.expectSign(')', strings.ToUpper(x.tokens[at].Text)+"(unit)")
	}
	return p.err == nil && x.replace(x.tokens[at].Start(), x.tokens[p.next-1].End, fmt.Sprintf("%s(%s%d)", marker, unitMarker, unit)), p.err
}

// replace puts in a marker that follows all others.
func (x *extender) replace(start, end int, marker string) bool {
	if start < x.reached || !x.overwrite(start, end, marker) {
		return false
	}
	x.reached = end
	return true
}

func (x *extender) overwrite(start, end int, marker string) bool {
	if len(marker) > end-start {
		return false
	}
	x.text = x.text[:start] + marker + strings.Repeat(" ", end-start-len(marker)) + x.text[end:]
	return true
}

// markedUnit returns the unit of a type that is the marker of a TIMEPOINT or a TIMEFACT.
func (x *extender) markedUnit(name string, length *ast.SQLVal) (unit timepoint.Unit, marked bool) {
	if x.count == 0 || length == nil || name != pointMarker && name != factMarker {
		return 0, false
	}
	digit, marked := strings.CutPrefix(string(length.Val), unitMarker)
	number, err := strconv.Atoi(digit)
	return timepoint.Unit(number), marked && err == nil && number <= int(timepoint.Integer)
}

// restoreType turns a marker back into its type.
func (x *extender) restoreType(typ *ast.ColumnType) {
	if unit, marked := x.markedUnit(typ.Type, typ.Length); marked && typ.Type == factMarker {
		typ.Type, typ.Length, typ.ResolvedType = "timefact", nil, timefact.NewType("", unit)
	} else if marked {
		typ.Type, typ.Length, typ.ResolvedType = "timepoint", nil, timepoint.Type{Unit: unit}
		if now, isCall := typ.Default.(*ast.FuncExpr); isCall {
			// The engine takes a bare CURRENT_TIMESTAMP only for its own types.
			typ.Default = &ast.ParenExpr{Expr: now}
		}
	}
}

// takeClauses removes the markers from a table's constraints, and returns what they stand for.
func (x *extender) takeClauses(spec *ast.TableSpec) (clauses []Clause) {
	if spec == nil || len(x.clauses)+len(x.carried) == 0 {
		return nil
	}
	clauses, x.carried = x.carried, nil
	spec.Constraints = slices.DeleteFunc(spec.Constraints, func(constraint *ast.ConstraintDefinition) bool {
		check, _ := constraint.Details.(*ast.CheckConstraintDefinition)
		if check == nil {
			return false
		}
		value, _ := check.Expr.(*ast.SQLVal)
		if value == nil || value.Type != ast.ValArg {
			return false
		}
		position, err := strconv.Atoi(strings.TrimPrefix(string(value.Val), clauseMarker))
		if err != nil || position >= len(x.clauses) {
			return false
		}
		clauses = append(clauses, x.clauses[position])
		return true
	})
	return clauses
}

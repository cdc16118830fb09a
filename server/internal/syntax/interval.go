package syntax

import (
	"regexp"
	"slices"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// The stock parser takes any name as the unit of an INTERVAL, but the compound units are reserved words. The marker of
// such a unit is the same word with another character for its underscore.
const compoundUnitMarker = "0"

const (
	largestField  = `(year|day|hour|minute|second)`
	smallestField = `(month|hour|minute|second|microsecond)`
)

var (
	compoundUnit       = regexp.MustCompile(`(?i)^` + largestField + `_` + smallestField + `$`)
	markedCompoundUnit = regexp.MustCompile(`(?i)\b` + largestField + compoundUnitMarker + smallestField + `\b`)
)

// endsCompoundInterval reports whether tokens[stop] is the compound unit of an INTERVAL.
func (x *extender) endsCompoundInterval(stop int) bool {
	if word := x.tokens[stop]; word.Quoted || !compoundUnit.MatchString(word.Text) {
		return false
	}

	depth := 0
	for _, token := range slices.Backward(x.tokens[:stop]) {
		switch {
		case token.Kind == ')':
			depth++
		case depth > 0 && token.Kind == '(':
			depth--
		case depth > 0:
		case token.Is("interval"):
			return true
		case token.Kind == '(' || token.Kind == ',' || token.Kind == ';' || token.Is("as") || token.Is("from"):
			return false
		}
	}
	return false
}

func (x *extender) extendCompoundUnit(stop int) (extended bool) {
	word := x.tokens[stop]
	return x.replace(word.Start(), word.End, strings.Replace(word.Text, "_", compoundUnitMarker, 1))
}

// restoreUnit turns the marker of a compound unit back into the unit.
func restoreUnit(interval *ast.IntervalExpr) {
	interval.Unit = strings.Replace(interval.Unit, compoundUnitMarker, "_", 1)
}

// restoreUnitsInTitle does the same in the text that names a column of a result.
func (x *extender) restoreUnitsInTitle(item *ast.AliasedExpr) {
	if x.extensions > 0 {
		item.InputExpression = markedCompoundUnit.ReplaceAllString(item.InputExpression, "${1}_${2}")
	}
}

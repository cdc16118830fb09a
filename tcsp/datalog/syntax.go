package datalog

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// clause is a fact, which has no body, a goal, which has no heads, or a rule.
type clause struct {
	heads, body []*atom
	// variables holds the name of each variable, by its number.
	variables []string
}

// atom is a predicate applied to arguments or, if predicate is empty, a constraint.
type atom struct {
	at        position
	predicate string
	// operator says which constraint this is. One of < <= = != > >= compares two arguments. With "in", the first
	// argument lies within one of the pairs of bounds that follow it. With "{}", two arguments have one of relations.
	operator  string
	relations tcsp.Relations
	args      []*term
	// implied marks a constraint that the program does not state: that an interval in a head begins before it ends.
	implied bool
}

// form is the kind of a term.
type form uint8

const (
	variableTerm form = iota
	constantTerm
	// successorTerm applies a function to a token, and perhaps to data, as in next(K).
	successorTerm
	// projectionTerm is time(K), begin(K), end(K) or interval(K).
	projectionTerm
	// intervalTerm is [A, B].
	intervalTerm
	// sumTerm adds or subtracts two terms. Its name is "+" or "-".
	sumTerm
)

type term struct {
	at   position
	form form
	name string
	// number identifies a variable within its clause.
	number int
	args   []*term
}

var projections = []string{"time", "begin", "end", "interval"}

// each visits t and all the terms in it.
func (t *term) each(visit func(*term)) {
	visit(t)
	for _, arg := range t.args {
		arg.each(visit)
	}
}

// variablesOf returns the numbers of the variables in some terms, once for each occurrence.
func variablesOf(terms ...*term) (numbers []int) {
	for _, t := range terms {
		t.each(func(part *term) {
			if part.form == variableTerm {
				numbers = append(numbers, part.number)
			}
		})
	}
	return numbers
}

func (t *term) equals(other *term) bool {
	return t.form == other.form && t.name == other.name && t.number == other.number &&
		slices.EqualFunc(t.args, other.args, (*term).equals)
}

// root returns the innermost token of a chain of successors, such as K in next(next(K)).
func (t *term) root() *term {
	for t.form == successorTerm {
		t = t.args[0]
	}
	return t
}

func (t *term) isNumber() bool { return t.form == constantTerm && isNumber(t.name) }

// shiftedVariable returns the variable of a term such as T + 8, or nil.
func (t *term) shiftedVariable() *term {
	if t.form == sumTerm && t.args[0].form == variableTerm && t.args[1].isNumber() {
		return t.args[0]
	}
	return nil
}

func (a *atom) last() *term { return a.args[len(a.args)-1] }

func (c *clause) atoms() []*atom { return slices.Concat(c.heads, c.body) }

var (
	numberPattern  = regexp.MustCompile(`^(0|-?[1-9]\d*|-?(0|[1-9]\d*)\.\d*[1-9])$`)
	symbolPattern  = regexp.MustCompile(`^[\p{Ll}\p{Lo}][\pL\pN_]*$`)
	unknownPattern = regexp.MustCompile(`^\?[a-zA-Z0-9_.:]{1,64}$`)
)

// isNumber reports whether text is a decimal number in canonical form, without needless zeros. Text in any other form
// is not treated as a number.
func isNumber(text string) bool { return numberPattern.MatchString(text) }

// isSymbol reports whether text can be written as a name without quotes.
func isSymbol(text string) bool { return symbolPattern.MatchString(text) && text != infinity }

func formatName(name string) string {
	if isSymbol(name) {
		return name
	}
	return "`" + strings.ReplaceAll(name, "`", "``") + "`"
}

func formatConstant(text string) string {
	if isSymbol(text) || isNumber(text) {
		return text
	}
	return strconv.Quote(text)
}

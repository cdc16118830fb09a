package datalog

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/meanwhiledb/meanwhile/tcsp"
)

// clause is a fact, a rule or, without heads, a goal.
type clause struct {
	heads, body []*atom
	variables   []string
}

// atom is a predicate with its arguments, or else a constraint.
type atom struct {
	at        place
	predicate string
	// operator is one of < <= = != > >= between two arguments, "in" before pairs of bounds, or "{}" with relations.
	operator  string
	relations tcsp.Relations
	args      []*term
	// implied says that it stands for an interval, which begins before it ends.
	implied bool
}

type form uint8

const (
	variableTerm form = iota
	constantTerm
	// successorTerm is a function of a token and data.
	successorTerm
	// projectionTerm is time, begin, end or interval of a token.
	projectionTerm
	intervalTerm
	// sumTerm is named "+" or "-".
	sumTerm
)

type term struct {
	at   place
	form form
	name string
	// number is that of a variable, in its clause.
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
	return t.form == other.form && t.name == other.name && t.number == other.number && slices.EqualFunc(t.args, other.args, (*term).equals)
}

// root returns the term that successors are applied to.
func (t *term) root() *term {
	for t.form == successorTerm {
		t = t.args[0]
	}
	return t
}

func (t *term) isNumber() bool { return t.form == constantTerm && isNumber(t.name) }

// shifted returns the variable of a term such as T + 8, or nil.
func (t *term) shifted() *term {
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

// isNumber reports whether text is a decimal number without a needless zero. Any other text is only text.
func isNumber(text string) bool { return numberPattern.MatchString(text) }

func isSymbol(text string) bool { return symbolPattern.MatchString(text) && text != infinity }

func spellName(name string) string {
	if isSymbol(name) {
		return name
	}
	return "`" + strings.ReplaceAll(name, "`", "``") + "`"
}

func spellConstant(text string) string {
	if isSymbol(text) || isNumber(text) {
		return text
	}
	return strconv.Quote(text)
}

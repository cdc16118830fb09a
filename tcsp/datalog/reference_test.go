package datalog_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/meanwhiledb/meanwhile/tcsp/datalog"
)

var _ = errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "1000"))

// The reference evaluator works bottom-up, and enumerates every world of three period tokens within [0, lastTime].
const (
	tokenCount = 3
	lastTime   = 4
)

type world [tokenCount][2]int

// span is the common part of a set of tokens, with one bit for each token.
type span int

func (s span) in(w world) [2]int {
	common := [2]int{0, lastTime}
	for k, period := range w {
		if s&(1<<k) != 0 {
			common = [2]int{max(common[0], period[0]), min(common[1], period[1])}
		}
	}
	return common
}

type refFact struct {
	predicate string
	data      [2]string
	when      span
}

// refAtom is a predicate or, without one, the constraint ends[0] - ends[1] <= gap. If negated is set, the constraint
// is ends[0] - ends[1] != gap.
type refAtom struct {
	predicate string
	data      []string
	token     string
	ends      [2]endpoint
	gap       int
	negated   bool
}

// endpoint is the start (side 0) or the end (side 1) of a token. Without a token it is the time 0.
type endpoint struct {
	token string
	side  int
}

func (e endpoint) String() string {
	if e.token == "" {
		return "0"
	}
	return [...]string{"begin", "end"}[e.side] + "(" + e.token + ")"
}

func (a refAtom) String() string {
	if a.predicate != "" {
		args := strings.Join(append(slices.Clone(a.data), a.token), ", ")
		return a.predicate + "(" + strings.TrimSuffix(args, ", ") + ")"
	}
	if a.negated {
		return fmt.Sprintf("%s - %s in [-infinity, %d] or [%d, infinity]", a.ends[0], a.ends[1], a.gap-1, a.gap+1)
	}
	return fmt.Sprintf("%s <= %s + %d", a.ends[0], a.ends[1], a.gap)
}

func formatAtoms(atoms []refAtom) string {
	texts := make([]string, len(atoms))
	for i, a := range atoms {
		texts[i] = a.String()
	}
	return strings.Join(texts, ", ")
}

type refClause struct{ heads, body []refAtom }

type binding struct {
	data   map[string]string
	tokens map[string]span
}

func (b binding) datum(name string) string {
	if name[0] >= 'a' {
		return name
	}
	return b.data[name]
}

func (b binding) span(name string) span {
	if name != "" && name[0] == 'k' {
		return 1 << (name[1] - '0')
	}
	return b.tokens[name]
}

func (b binding) holds(a refAtom, w world) bool {
	var at [2]int
	for i, e := range a.ends {
		if e.token != "" {
			at[i] = b.span(e.token).in(w)[e.side]
		}
	}
	if a.negated {
		return at[0]-at[1] != a.gap
	}
	return at[0]-at[1] <= a.gap
}

type reference struct {
	worlds []world
	facts  map[refFact]bool
}

func (t *reference) certain(test func(world) bool) bool {
	return !slices.ContainsFunc(t.worlds, func(w world) bool { return !test(w) })
}

// extend extends a binding so that an atom matches a fact, and reports whether that is possible.
func (t *reference) extend(b binding, a refAtom, f refFact) (binding, bool) {
	next := binding{maps.Clone(b.data), maps.Clone(b.tokens)}
	for i, name := range a.data {
		if next.datum(name) == "" {
			next.data[name] = f.data[i]
		} else if next.datum(name) != f.data[i] {
			return b, false
		}
	}
	if a.token == "" {
		return next, true
	}
	if a.token[0] == 'k' {
		return next, t.certain(func(w world) bool { return (f.when | b.span(a.token)).in(w) == b.span(a.token).in(w) })
	}
	next.tokens[a.token] |= f.when
	return next, t.certain(func(w world) bool {
		common := next.tokens[a.token].in(w)
		return common[0] < common[1]
	})
}

func (t *reference) solve(body []refAtom) []binding {
	bindings := []binding{{map[string]string{}, map[string]span{}}}
	for _, a := range body {
		var extended []binding
		for f := range t.facts {
			for i := 0; f.predicate == a.predicate && i < len(bindings); i++ {
				if next, fits := t.extend(bindings[i], a, f); fits {
					extended = append(extended, next)
				}
			}
		}
		if a.predicate != "" {
			bindings = extended
		}
	}
	return slices.DeleteFunc(bindings, func(b binding) bool {
		return slices.ContainsFunc(body, func(a refAtom) bool {
			return a.predicate == "" && !t.certain(func(w world) bool { return b.holds(a, w) })
		})
	})
}

// evaluate applies the clauses until neither the facts nor the remaining worlds change.
func evaluate(program []refClause) *reference {
	t := &reference{worlds: []world{{}}, facts: map[refFact]bool{}}
	for k := range tokenCount {
		var placed []world
		for _, w := range t.worlds {
			for start := range lastTime {
				for end := start + 1; end <= lastTime; end++ {
					w[k] = [2]int{start, end}
					placed = append(placed, w)
				}
			}
		}
		t.worlds = placed
	}
	for size := [2]int{}; size != [2]int{len(t.worlds), len(t.facts)}; {
		size = [2]int{len(t.worlds), len(t.facts)}
		for _, c := range program {
			for _, b := range t.solve(c.body) {
				for _, head := range c.heads {
					t.conclude(head, b)
				}
			}
		}
	}
	return t
}

func (t *reference) conclude(head refAtom, b binding) {
	if head.predicate == "" {
		t.worlds = slices.DeleteFunc(t.worlds, func(w world) bool { return !b.holds(head, w) })
		return
	}
	f := refFact{predicate: head.predicate, when: b.span(head.token)}
	for i, name := range head.data {
		f.data[i] = b.datum(name)
	}
	t.facts[f] = true
}

var (
	// Predicates whose names start with t are temporal.
	arities   = map[string]int{"edge": 2, "path": 2, "mark": 1, "t1": 1, "t2": 1}
	names     = slices.Sorted(maps.Keys(arities))
	constants = []string{"a", "b", "c"}
	tokens    = []string{"k0", "k1", "k2"}
)

func anyAtom(t *rapid.T, predicate string, data, tokens []string) refAtom {
	arity := arities[predicate]
	a := refAtom{predicate: predicate, data: rapid.SliceOfN(rapid.SampledFrom(data), arity, arity).Draw(t, "data")}
	if predicate[0] == 't' {
		a.token = rapid.SampledFrom(tokens).Draw(t, "token")
	}
	return a
}

func anyConstraint(t *rapid.T, tokens []string) refAtom {
	a := refAtom{gap: rapid.IntRange(-1, 3).Draw(t, "gap"), negated: rapid.IntRange(0, 4).Draw(t, "form") == 4}
	for i := range a.ends {
		choices := append(slices.Clone(tokens), "")[:len(tokens)+i] // Only the second end may be the time 0.
		token := rapid.SampledFrom(choices).Draw(t, "of")
		a.ends[i] = endpoint{token, rapid.IntRange(0, 1).Draw(t, "side")}
	}
	return a
}

// anyBody returns a random body, and the data terms and tokens that a head may use.
func anyBody(t *rapid.T) (body []refAtom, data, timed []string) {
	for range rapid.IntRange(1, 3).Draw(t, "atoms") {
		predicate := rapid.SampledFrom(names).Draw(t, "predicate")
		a := anyAtom(t, predicate, []string{"X", "Y", "Z", "a"}, []string{"_K", "_K", "_L", "k0"})
		body = append(body, a)
		data = append(data, a.data...)
		if a.token != "" {
			timed = append(timed, a.token)
		}
	}
	timed = append(timed, tokens...)
	if rapid.IntRange(0, 2).Draw(t, "constrained") == 0 {
		body = slices.Insert(body, rapid.IntRange(0, len(body)).Draw(t, "at"), anyConstraint(t, timed))
	}
	return body, append(data, "b"), timed
}

func anyProgram(t *rapid.T) (program []refClause) {
	for _, predicate := range names {
		for range rapid.IntRange(1, 4).Draw(t, "facts") {
			program = append(program, refClause{heads: []refAtom{anyAtom(t, predicate, constants, tokens)}})
		}
	}
	// Narrow windows for the endpoints make some overlaps certain, and leave some orders open.
	for _, k := range tokens {
		program = append(program, refClause{heads: []refAtom{
			{ends: [2]endpoint{{k, 0}, {}}, gap: rapid.IntRange(0, 3).Draw(t, "begin")},
			{ends: [2]endpoint{{}, {k, 1}}, gap: -rapid.IntRange(1, lastTime).Draw(t, "end")},
		}})
	}
	for range rapid.IntRange(2, 6).Draw(t, "rules") {
		body, data, timed := anyBody(t)
		head := anyAtom(t, rapid.SampledFrom(names).Draw(t, "head"), data, timed)
		c := refClause{body: body, heads: []refAtom{head}}
		if rapid.IntRange(0, 2).Draw(t, "asserts") == 0 {
			c.heads = append(c.heads, anyConstraint(t, timed))
		}
		program = append(program, c)
	}
	return program
}

func TestAnswersMatchABottomUpEvaluator(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		program := anyProgram(rt)
		var text strings.Builder
		for _, k := range tokens {
			fmt.Fprintf(&text, "0 <= begin(%s), end(%[1]s) <= %d.\n", k, lastTime)
		}
		for _, c := range program {
			fmt.Fprintln(&text, strings.TrimSuffix(formatAtoms(c.heads)+" :- "+formatAtoms(c.body), " :- ")+".")
		}
		model := evaluate(program)
		for range 8 {
			goal, _, _ := anyBody(rt)
			variables, answers, err := run(t.Context(), text.String(), formatAtoms(goal), datalog.Options{})
			if len(model.worlds) == 0 {
				require.ErrorIs(rt, err, datalog.ErrContradiction, text.String())
				return
			}
			require.NoError(rt, err, text.String())
			wanted := map[string]bool{}
			for _, b := range model.solve(goal) {
				values := make([]string, len(variables))
				for i, name := range variables {
					values[i] = b.data[name]
				}
				wanted[strings.Join(values, "|")] = true
			}
			require.Equal(rt, slices.Sorted(maps.Keys(wanted)), answers, "%s?- %s.", &text, formatAtoms(goal))
		}
	})
}

package datalog_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/tcsp/datalog"
)

// run returns the answers to a goal as sorted lines, with bars between the columns.
func run(ctx context.Context, text, goal string, options datalog.Options) (variables, lines []string, _ error) {
	program, err := datalog.Parse(text)
	if err != nil {
		return nil, nil, err
	}
	query, err := program.Ask(goal)
	if err != nil {
		return nil, nil, err
	}
	answers, err := query.Run(ctx, options)
	for _, answer := range answers {
		texts := make([]string, len(answer))
		for i, datum := range answer {
			texts[i] = datum.Text
		}
		lines = append(lines, strings.Join(texts, "|"))
	}
	slices.Sort(lines)
	return query.Variables(), lines, err
}

func Example() {
	program, _ := datalog.Parse(`
		in_town(mary, [1977, 1986]).  in_town(john, [1980, 1987]).
		together(A, B, K) :- in_town(A, K), in_town(B, K), A < B.`)
	query, _ := program.Ask("together(A, B, When)")
	answers, _ := query.Run(context.Background(), datalog.Options{})
	for i, name := range query.Variables() {
		fmt.Println(name, answers[0][i].Text)
	}
	// Output:
	// A john
	// B mary
	// When [1980, 1986]
}

func TestTheManualGivesTheRightAnswers(t *testing.T) {
	page, err := os.ReadFile("../../docs/datalog.md")
	require.NoError(t, err)
	programs := regexp.MustCompile("(?s)```prolog\n(.*?)```").FindAllStringSubmatch(string(page), -1)
	require.NotEmpty(t, programs)
	for _, program := range programs {
		for _, asked := range regexp.MustCompile(`(?m)^\?- (.*)\n((?:% .*\n)+)`).FindAllStringSubmatch(program[1], -1) {
			variables, answers, err := run(t.Context(), program[1], asked[1], datalog.Options{})
			require.NoError(t, err)
			shown := strings.Split(strings.TrimSpace(asked[2]), "\n")
			for i, line := range shown {
				for _, name := range variables {
					line = strings.NewReplacer("% "+name+" = ", "", ", "+name+" = ", "|").Replace(line)
				}
				shown[i] = line
			}
			shown = slices.DeleteFunc(shown, func(line string) bool { return line == "% no" })
			require.ElementsMatch(t, shown, answers, asked[1])
		}
	}
}

const (
	doses     = "d(k). time(k) = 0. d(next(K)), time(next(K)) - time(K) = 8 :- d(K)."
	parity    = "even(z). odd(s(K)) :- even(K). even(s(K)) :- odd(K)."
	branching = "d(k). d(l(K)), d(r(K)) :- d(K)."
	unsorted  = "p(k1). q(k2). begin(k1) in [0, 5]. begin(k2) in [3, 6]. end(k1) = 9. end(k2) = 12."
)

func TestAnswers(t *testing.T) {
	for _, c := range []struct{ program, goal, answers string }{
		{`p(1.50). p("1.5"). p("01"). p(1).`, "p(X)", "01 1 1.5"},
		{"p(9). p(10). p(a). p(-2.5).", "p(X), X < 10", "-2.5 9"},
		{"p(1, 2). p(2, 2).", "p(X, X + 1)", "1"},
		{"p(5).", "p(N + 2), M - 1 = N", "3|4"},
		{"p([1, 5]).", "p(T), U = begin(T)", "[1,5]|1"},
		{"p([1, 5]). t(1). t(2). t(5).", "t(T), p(T)", "2"},
		{"p([1, 5]). p([5, 9]).", "p([2, 6]), X = 1", ""},
		{"p([1, 5]). q([3, 9]).", "p([S, E]), q([S, E])", "3|5"},
		{"p([1, 5]). q([3, 9]).", "q([S, E]), p([S, E])", "3|5"},
		{"p([1, infinity]). q([-infinity, 9]).", "p(K), q(K)", "[1,9]"},
		{`p(["?a", "?b"]). "?b" - "?a" = 3.`, "p(_K), D = end(_K) - begin(_K), E = end(_K) + 1", "3|?b+1"},
		{"p(f(k, a)). p(g(k, b)). p(f(f(k, c), d)).", "p(f(K, D))", "f(k,c)|d k|a"},
		{unsorted, "p(K), q(K), B = begin(K), E = end(K)", "k1&k2|begin(k1&k2)|9"},
		{unsorted, "q(K), p(K), begin(K) in [3, 6]", "k1&k2"},
		{unsorted, "p(K), q(K), begin(K) in [3, 5]", ""},
		{unsorted + "begin(K) <= 2 :- p(K), p(_L), q(_L).", "p(_K), q(_K), B = begin(_K)", "begin(k2)"},
		{doses, "d(_K), time(_K) = 40, X = 1", "1"},
		{doses, "d(41), X = 1", ""},
		{"d(k). time(k) = 0. d(prev(K)), time(K) - time(prev(K)) = 8 :- d(K).", "d(_K), T = time(_K), T > -10", "-8 0"},
		{parity, "even(s(s(z))), X = 1", "1"},
		{parity, "even(s(z)), X = 1", ""},
		{"n(0). n(N + 8) :- n(N).", "n(N), N < 17", "0 16 8"},
		{"n(0). n(N + 8) :- n(N).", "n(17), X = 1", ""},
	} {
		_, answers, err := run(t.Context(), c.program, c.goal, datalog.Options{Depth: 20})
		require.NoError(t, err, c)
		for i := range answers {
			answers[i] = strings.ReplaceAll(answers[i], " ", "")
		}
		require.Equal(t, c.answers, strings.Join(answers, " "), c)
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		program, goal string
		kind          error
		says          string
	}{
		{
			"p(a).\n  q(b) r(c).", "p(X)",
			datalog.ErrSyntax, "program, line 2, column 8: expected ',', ':-' or '.', but found 'r'",
		},
		{"p(a).", "p('a')", datalog.ErrSyntax, "goal, line 1, column 3: .*double quotes"},
		{`p("a).`, "p(X)", datalog.ErrSyntax, "closing"},
		{"p(a). q(X, Y) :- p(X).", "p(X)", datalog.ErrSyntax, "not range-restricted.* Y "},
		{"p(a).", "p(X), Y < X", datalog.ErrSyntax, "not range-restricted.* Y "},
		{"p(a). p(a, b).", "p(X)", datalog.ErrSyntax, "p has 2 arguments here, but 1"},
		{"time(k) = 1. p(k, a).", "p(X, Y)", datalog.ErrSyntax, "k is a token"},
		{"time(k) = 1. p(k). q(K, a) :- p(K).", "q(X, Y)", datalog.ErrSyntax, "K is a token"},
		{"time(k) = 1. begin(k) = 1.", "1 < 2", datalog.ErrSyntax, "both as an instant and as a period"},
		{"p(f(k, g(k))).", "p(K)", datalog.ErrSyntax, `g\(...\) is a token`},
		{"begin(interval(k)) = 1.", "1 < 2", datalog.ErrSyntax, "expected a token"},
		{"[1, 2] {befor} [3, 4].", "1 < 2", datalog.ErrSyntax, "befor.*before,meets"},
		{"p(" + strings.Repeat("f(", 3000), "1 < 2", datalog.ErrSyntax, "limit"},
		{"p(a).", "q(X)", datalog.ErrNoPredicate, "q is neither"},
		{"", `"?x" < 3`, datalog.ErrNoUnknown, `\?x`},
		{"time(k) = 1.", `time(k) = "soon"`, datalog.ErrValue, "soon"},
		{"time(a) + time(b) = 1.", "1 < 2", datalog.ErrValue, "sum"},
		{"p([5, 5]).", "1 < 2", datalog.ErrContradiction, "does not begin before"},
		{"p(7). X < 5 :- p(X).", "1 < 2", datalog.ErrContradiction, "cannot hold, with X = 7"},
		{"p([apple, pear]).", "p(K)", datalog.ErrValue, "apple"},
		{"p([2026-01-03, 2026-02-01]).", "p(K)", datalog.ErrSyntax, "quotes around the date"},
		{"p(a).", "p(X), not p(b)", datalog.ErrSyntax, "no negation"},
		{branching, "d(K)", datalog.ErrLimit, "facts"},
		{"time(a) < time(b).\np(c).\ntime(b) < time(a) :- p(_).", "1 < 2", datalog.ErrContradiction, "lines: 1, 3"},
		{doses, "d(K)", datalog.ErrLimit, "20 deep"},
		{doses, "d(_K), time(_K) = 800", datalog.ErrLimit, "20 deep"},
		{doses, "d(800)", datalog.ErrLimit, "20 deep"},
		{parity, "even(" + strings.Repeat("s(", 22) + "z" + strings.Repeat(")", 23), datalog.ErrLimit, "20 deep"},
		{"n(0). n(N + 8) :- n(N).", "n(800)", datalog.ErrLimit, "20 deep"},
		{"n(0). n(M) :- n(N), M = N - 1.", "n(N), N < 5", datalog.ErrLimit, "20 deep"},
	} {
		_, answers, err := run(t.Context(), c.program, c.goal, datalog.Options{Depth: 20})
		require.ErrorIs(t, err, c.kind, c.program)
		require.Regexp(t, c.says, err.Error())
		require.Empty(t, answers)
	}
}

func TestAGoalWithoutVariablesStopsAtItsProof(t *testing.T) {
	_, answers, err := run(t.Context(), branching, "d(l(r(k)))", datalog.Options{})
	require.NoError(t, err)
	require.Len(t, answers, 1)
}

func TestARunEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, _, err := run(ctx, branching, "d(K)", datalog.Options{})
	require.ErrorIs(t, err, context.Canceled)
}

// FuzzParse also runs the programs that parse. Every failure must be one of the package's own errors.
func FuzzParse(f *testing.F) {
	const mixed = "p([1, 5]). q(\"?a\"). " +
		"r(`x y`, T + 1) :- p([T, _]), q(U), U {before} [T, 9], T != 2.5. ?- q(X)."
	expected := []error{
		nil, context.DeadlineExceeded, datalog.ErrSyntax, datalog.ErrNoPredicate, datalog.ErrNoUnknown,
		datalog.ErrValue, datalog.ErrContradiction, datalog.ErrLimit,
	}
	for _, program := range []string{doses, parity, unsorted, mixed} {
		f.Add(program, "p(K), q(K), B = begin(K)")
		f.Add(program, "d(next(K)), time(K) - 1 in [0, 9] or [20, infinity]")
	}
	f.Fuzz(func(t *testing.T, program, goal string) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		goals := []string{goal}
		if parsed, err := datalog.Parse(program); err == nil {
			goals = append(goals, parsed.Goals()...)
		}
		for _, goal := range goals {
			_, _, err := run(ctx, program, goal, datalog.Options{Depth: 4})
			require.True(t, slices.ContainsFunc(expected, func(kind error) bool { return errors.Is(err, kind) }), err)
		}
	})
}

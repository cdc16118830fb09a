package check_test

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/catalog/check"
)

// TestScripts runs the files in testdata/scripts on a real server, and compares what the check did with what they
// expect. testdata/README.md explains the commands and the output. Pass -rewrite to record new output.
//
// Each script runs twice, and only the second run includes its "unrelated" blocks. Both runs must print the same, which
// pins the promise that a commit costs what its rows and their neighbours cost, whatever else is stored.
func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata/scripts", func(t *testing.T, path string) {
		t.Run("alone", func(t *testing.T) { runScript(t, path, false) })
		t.Run("among unrelated data", func(t *testing.T) { runScript(t, path, true) })
	})
}

// script is the state of one run of a script.
type script struct {
	client
	recorder recorder
}

func runScript(t *testing.T, path string, withUnrelated bool) {
	s := new(script)
	check.InterceptSettle(t, s.recorder.wrap)
	s.client = startServer(t, t.TempDir())
	defer s.stop()

	datadriven.RunTest(t, path, func(t *testing.T, block *datadriven.TestData) string {
		switch block.Cmd {
		case "setup":
			s.setUp(t, block)
		case "unrelated":
			if withUnrelated {
				s.setUp(t, block)
			}
		case "commit":
			return s.commit(t, block.Input)
		case "question":
			return s.ask(t, block.Input)
		default:
			block.Fatalf(t, "unknown command %q", block.Cmd)
		}
		return ""
	})
}

// setUp runs a block's statements in one go. With repeat=N it runs them N times, with $n counting up from
// firstHiddenID.
func (s *script) setUp(t *testing.T, block *datadriven.TestData) {
	repeat := 1
	block.MaybeScanArgs(t, "repeat", &repeat)

	s.mustExec(t, "BEGIN")
	for i := range repeat {
		text := strings.ReplaceAll(block.Input, "$n", strconv.Itoa(firstHiddenID+i))
		s.mustExec(t, strings.Split(text, ";\n")...)
	}
	s.mustExec(t, "COMMIT")
}

// commit runs statements as one transaction, and describes its check.
func (s *script) commit(t *testing.T, statements string) string {
	s.mustExec(t, "BEGIN")
	s.mustExec(t, strings.Split(statements, ";\n")...)

	s.recorder.start()
	_, refusal := s.conn.ExecContext(t.Context(), "COMMIT")
	done := s.recorder.finish(t)

	if refusal != nil {
		return fmt.Sprintf("refused: %v\n%s", refusal, done.formatReads())
	}
	return fmt.Sprintf("accepted: %s\n%s%s", methodNames[done.method], done.witness, done.formatReads())
}

var methodNames = map[check.Method]string{
	check.Unneeded:      "nothing to check",
	check.BySeek:        "by seek",
	check.ByPropagation: "by propagation",
	check.BySearch:      "by search",
}

// ask runs a query that returns one cell, and describes what its question read.
func (s *script) ask(t *testing.T, query string) string {
	s.recorder.start()
	var answer *string
	require.NoError(t, s.conn.QueryRowContext(t.Context(), query).Scan(&answer))
	return fmt.Sprintf("answer: %s\n%s", *cmp.Or(answer, new("NULL")), s.recorder.finish(t).formatReads())
}

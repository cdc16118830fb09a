package integration

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
)

// commandResult is the exit status and the output of a command.
type commandResult struct {
	status      int
	out, errors string
}

// fileCommand prepares a command that reads the input, and whose output is captured. Its working folder is also its
// folder for temporary files.
func fileCommand(t *testing.T, input string, args ...string) *exec.Cmd {
	t.Helper()
	cmd := command(t, args...)
	cmd.Env = append(os.Environ(), "TMPDIR="+cmd.Dir, "TMP="+cmd.Dir)
	cmd.Stdin = strings.NewReader(input)
	cmd.Stdout = new(strings.Builder)
	cmd.Stderr = new(strings.Builder)
	return cmd
}

// runToEnd starts a fileCommand if need be, and waits for it. The command must leave no temporary files.
func runToEnd(t *testing.T, cmd *exec.Cmd) commandResult {
	t.Helper()
	if cmd.Process == nil {
		require.NoError(t, cmd.Start())
	}
	_ = cmd.Wait() // The caller judges the exit status.

	left, err := os.ReadDir(cmd.Dir)
	require.NoError(t, err)
	require.Empty(t, left)
	return commandResult{cmd.ProcessState.ExitCode(), fmt.Sprint(cmd.Stdout), fmt.Sprint(cmd.Stderr)}
}

var checkStays = []string{"check", "--key", "part", "--from", "arrived", "--to", "left"}

// checkFile runs `meanwhile check` on stays, with the input on standard input.
func checkFile(t *testing.T, input string, args ...string) commandResult {
	t.Helper()
	return runToEnd(t, fileCommand(t, input, slices.Concat(checkStays, args)...))
}

// conflictsIn runs checkFile, and returns each conflict as its kind and line numbers, such as "overlap[{2} {3}]".
func conflictsIn(t *testing.T, input string, args ...string) (conflicts []string) {
	t.Helper()
	end := checkFile(t, input, append(args, "--format", "json")...)
	var report struct {
		Conflicts []struct {
			Kind string
			Rows []struct{ Line int }
		}
	}
	require.NoError(t, json.Unmarshal([]byte(end.out), &report), end.errors)

	for _, conflict := range report.Conflicts {
		conflicts = append(conflicts, fmt.Sprint(conflict.Kind, conflict.Rows))
	}
	require.Equal(t, min(1, len(conflicts)), end.status)
	return conflicts
}

// troubledStays has a conflict of each kind, blank ends, and rows with a blank key.
const troubledStays = `part,shelf,arrived,left
1,3A,2026-01-03,2026-02-03
1,3A,2026-01-17,2026-02-15
1,4A,2026-01-30,2026-01-20
2,3A,2026-03-01,2026-03-01
3,3A,2026-01-01,
3,4A,?,2026-01-02
4,3A,2026-01-01,2026-01-10
4,4A,2026-01-10,
4,5A,2026-02-01,2026-02-02
,3A,2026-01-01,2026-02-01
,4A,2026-01-01,2026-02-01
`

// The report lists each conflict with its lines, says how the file was read, and names keys that differ only slightly.
func TestCheckReportsInPlainWords(t *testing.T) {
	t.Parallel()
	require.Equal(t, commandResult{status: 1, out: `Lines 2 and 3 overlap:
  line 2: part "1", from 2026-01-03 to 2026-02-03
  line 3: part "1", from 2026-01-17 to 2026-02-15
Line 4 ends before it starts:
  line 4: part "1", from 2026-01-30 to 2026-01-20
Line 5 ends when it starts:
  line 5: part "2", from 2026-03-01 to 2026-03-01
Lines 6 and 7 conflict, whatever the unknown times are:
  line 6: part "3", from 2026-01-01 to ?
  line 7: part "3", from ? to 2026-01-02

Read 11 rows from standard input.
  Text in UTF-8, delimited by ",".
  The header is on line 1.
  The unit of time is DAY.
  A blank time or ? is unknown; --blank-end open makes a blank end mean still there.
  An end is not part of its period; --inclusive-end makes it so.
  With a blank time: 2 rows, from line 6.
  Compared with no other row, for a blank in "part": 2 rows, from line 11.
Found 4 conflicts:
        1  inverted rows, which end before they start
        1  empty rows, which end when they start
        1  overlapping pairs among rows with both dates
        0  overlapping pairs with an open end
        1  conflicts that involve unknown times
--repair FILE writes a copy in which the times that clash are unknown.
`}, checkFile(t, troubledStays, "-"))

	similarKeys := checkFile(t, "part,arrived,left\nab,?,?\nA B.,?,?\n", "-")
	assert.Contains(t, similarKeys.out, `looks like an earlier one, as "A B." beside "ab" on line 2: line 3.`)
}

// Each flag finds the conflicts that it should. The copy that --repair writes has none, and differs from the original
// only in cells that became unknown.
func TestCheckFindsConflictsAndItsRepairHasNone(t *testing.T) {
	t.Parallel()
	const header = "part,arrived,left\n"
	for name, c := range map[string]struct{ file, flags, want string }{
		"plain":    {troubledStays, "", "overlap[{2} {3}] inverted[{4}] empty[{5}] with_unknowns[{6} {7}]"},
		"differs":  {troubledStays, "--differs shelf", "inverted[{4}] empty[{5}] with_unknowns[{6} {7}]"},
		"two keys": {troubledStays, "--key shelf", "overlap[{2} {3}] inverted[{4}] empty[{5}]"},
		"open ends": {
			troubledStays, "--blank-end open",
			"overlap[{2} {3}] inverted[{4}] empty[{5}] with_unknowns[{6} {7}] open_overlap[{9} {10}]",
		},
		"inclusive": {troubledStays, "--inclusive-end", "overlap[{2} {3}] inverted[{4}] with_unknowns[{8} {9}]"},
		"clean":     {header + "1,2026-01-01,\n1,,2026-01-03\n", "", ""},
		"no rows":   {header, "", ""},
		"seconds": {
			header + "1,2026-01-01 10:00Z,2026-01-01 11:00Z\n1,2026-01-01 11:59:59+01:00,\n", "",
			"with_unknowns[{2} {3}]",
		},
		"years":                {header + "1,1977,1986\n1,1985,1990\n", "--integer-times", "overlap[{2} {3}]"},
		"loosened row clashes": {header + "1,2026-01-05,2026-01-01\n1,2026-01-01,2026-01-09\n", "", "inverted[{2}]"},
		"infinities": {
			header + "1,infinity,-infinity\n2,infinity,infinity\n3,?x,?x\n", "", "inverted[{2}] empty[{3}] empty[{4}]",
		},
		"names across keys": {header + "1,2026-01-05,?x\n,?x,2026-01-01\n", "", "with_unknowns[{2} {3}]"},
		"only names": {
			header + "1,?a,?b\n1,?a,?b\n2,?c,?d\n3,?d,?c\n", "", "with_unknowns[{2} {3}] with_unknowns[{4} {5}]",
		},
	} {
		repaired := filepath.Join(t.TempDir(), "repaired.csv")
		flags := strings.Fields(c.flags)
		found := conflictsIn(t, c.file, slices.Concat(flags, []string{"-", "--repair", repaired})...)
		assert.Equal(t, c.want, strings.Join(found, " "), name)
		assert.Empty(t, conflictsIn(t, "", append(flags, repaired)...), name)

		contents, err := os.ReadFile(repaired)
		require.NoError(t, err)
		cells := func(text string) []string { return strings.Split(strings.ReplaceAll(text, "\n", ","), ",") }
		keptOrLoosened := func(before, after string) bool { return after == before || after == "?" && c.want != "" }
		assert.True(t, slices.EqualFunc(cells(c.file), cells(string(contents)), keptOrLoosened), name)
	}
}

// randomStays returns a CSV file whose keys are in no order, and the conflicts found by comparing every pair of rows.
func randomStays(count int) (file string, conflicts []string) {
	type stay struct{ line, start, end int }
	random := rand.New(rand.NewPCG(1, 2))
	byPart := map[int][]stay{}
	var text strings.Builder
	text.WriteString("part,arrived,left\n")

	for i := range count {
		part, start := random.IntN(count/5), 40_000+random.IntN(2000)
		next := stay{i + 2, start, start + 1 + random.IntN(10)}
		for _, other := range byPart[part] {
			if other.start < next.end && next.start < other.end {
				conflicts = append(conflicts, fmt.Sprintf("overlap[{%d} {%d}]", other.line, next.line))
			}
		}
		byPart[part] = append(byPart[part], next)
		fmt.Fprintf(&text, "%d,%d,%d\n", part, next.start, next.end)
	}
	return text.String(), conflicts
}

// A file too large for one batch has all its overlaps found, even between rows that are far apart.
func TestCheckFindsEveryPairInAFileOfSeveralBatches(t *testing.T) {
	t.Parallel()
	file, want := randomStays(45_000)
	require.NotEmpty(t, want)
	require.ElementsMatch(t, want, conflictsIn(t, file, "-"))
}

// A workbook is checked as a CSV file is, and its repaired copy must be a workbook too.
func TestCheckRepairsAWorkbook(t *testing.T) {
	t.Parallel()
	book := excelize.NewFile()
	repaired := filepath.Join(t.TempDir(), "repaired.xlsx")
	period := []time.Time{time.Unix(0, 0).UTC(), time.Unix(86400, 0).UTC()}
	require.NoError(t, book.SetSheetRow("Sheet1", "A2", &[]string{"arrived", "left", "part"}))
	for _, row := range []string{"3", "4"} {
		require.NoError(t, book.SetSheetRow("Sheet1", "A"+row, &period))
		require.NoError(t, book.SetCellInt("Sheet1", "C"+row, 7))
	}
	contents, err := book.WriteToBuffer()
	require.NoError(t, err)

	require.Equal(t, []string{"overlap[{3} {4}]"}, conflictsIn(t, contents.String(), "-", "--repair", repaired))
	require.Empty(t, conflictsIn(t, "", repaired))
	require.Contains(t, checkFile(t, contents.String(), "-", "--repair", repaired+".csv").errors, "ends in .xlsx")
}

// In every format of report, a file's text cannot act as a terminal's escape sequence or as a spreadsheet's formula.
func TestCheckKeepsTextAsText(t *testing.T) {
	t.Parallel()
	const part, quoted = "=1+1;@x\x1b[2J\u009b');--", `"=1+1;@x\x1b[2J\u009b');--"`
	file := "part,arrived,left\n" + strings.Repeat(part+",2026-01-01,2026-01-02\n", 2)

	assert.Contains(t, checkFile(t, file, "-").out, "line 2: part "+quoted)
	table := checkFile(t, file, "-", "--format", "csv")
	assert.Equal(t, `conflict,kind,line,from,to,part
1,overlap,2,2026-01-01,2026-01-02,'=1+1;'@x\x1b[2J\u009b');'--
1,overlap,3,2026-01-01,2026-01-02,'=1+1;'@x\x1b[2J\u009b');'--
`, table.out)
	assert.Contains(t, table.errors, "Read 2 rows")
	assert.Contains(t, checkFile(t, file, "-", "--format", "json").out,
		`{"line":2,"values":{"part":"=1+1;@x\u001b[2J\u009b');--"},"from":"2026-01-01","to":"2026-01-02"}`)
	assert.Contains(t, checkFile(t, "", "absent\x1b[2J").errors, `absent\x1b[2J`)
}

// Status 1 means that conflicts were found. A run that could not check the file exits with 2, and prints no report.
func TestCheckExitsWith2WhenItHasNoVerdict(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "stays.csv")
	require.NoError(t, os.WriteFile(path, []byte(troubledStays), 0o600))
	for cause, c := range map[string]struct {
		file string
		args []string
	}{
		`line 13, column "left": "soon" is not a date`: {troubledStays + "5,3A,?,soon\n", []string{"-"}},
		`no column "bin": line 1 has "part", "shelf"`:  {"", []string{path, "--differs", "bin"}},
		"give --date-order dmy or --date-order mdy":    {"part,arrived,left\n1,1/2/2026,\n", []string{"-"}},
		"none can be compared":                         {"part,arrived,left\n,?,?\n", []string{"-"}},
		"would replace":                                {"", []string{path, "--repair", path}},
		"there is no folder":                           {"", []string{path, "--repair", "absent/repaired.csv"}},
		"is a folder":                                  {"", []string{"."}},
		"takes one file":                               {"", nil},
		"unknown flag":                                 {"", []string{path, "--colour"}},
		"text, json or csv":                            {"", []string{path, "--format", "xml"}},
	} {
		end := checkFile(t, c.file, c.args...)
		assert.Equal(t, 2, end.status, cause)
		assert.Contains(t, end.errors, cause)
		assert.Empty(t, end.out, cause)
	}
}

// signalWhen starts a fileCommand, signals it once ready returns true, and waits for it.
func signalWhen(t *testing.T, cmd *exec.Cmd, signal os.Signal, ready func() bool) commandResult {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot signal a process")
	}
	require.NoError(t, cmd.Start())
	require.Eventually(t, ready, testTimeout, 5*time.Millisecond)
	require.NoError(t, cmd.Process.Signal(signal))
	return runToEnd(t, cmd)
}

// A check that is signalled deletes its temporary files, whether it is loading its store or still waiting for input.
func TestAnInterruptedCheckLeavesNoStore(t *testing.T) {
	t.Parallel()
	file, _ := randomStays(100_000)
	stalled, idleWriter, err := os.Pipe()
	require.NoError(t, err)

	for awaited, signal := range map[string]os.Signal{"*/store/MEANWHILE": os.Interrupt, "*/input-*": syscall.SIGTERM} {
		cmd := fileCommand(t, file, append(checkStays, "-")...)
		if signal == syscall.SIGTERM {
			cmd.Stdin = stalled
		}
		fileExists := func() bool {
			found, _ := filepath.Glob(filepath.Join(cmd.Dir, awaited))
			return found != nil
		}
		want := commandResult{status: 2, errors: "meanwhile: interrupted\n"}
		require.Equal(t, want, signalWhen(t, cmd, signal, fileExists))
	}
	require.NoError(t, idleWriter.Close())
	require.NoError(t, stalled.Close())
}

package integration

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// manualPages returns the text of the README and of each page below docs, by its path in the checkout.
func manualPages(t *testing.T) map[string]string {
	t.Helper()
	checkout := os.DirFS("..")
	pages := map[string]string{}
	for _, top := range []string{"README.md", "docs"} {
		require.NoError(t, fs.WalkDir(checkout, top, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".md") {
				return err
			}
			text, err := fs.ReadFile(checkout, path)
			pages[path] = strings.ReplaceAll(string(text), "\r\n", "\n")
			return err
		}))
	}
	return pages
}

// Every SQL example in the manual gives the answer that is shown below it. Each page runs on a server of its own.
// docs/contributing.md says how to write an example.
func TestTheManualsSQL(t *testing.T) {
	t.Parallel()
	for path, text := range manualPages(t) {
		t.Run(path, func(t *testing.T) {
			t.Parallel()
			for _, problem := range problemsOfPage(t, text) {
				t.Errorf("%s:%v", path, problem)
			}
		})
	}
}

// The checker of examples must itself notice a wrong answer, and SQL that it would not run. Each case is a page with
// part of the problem that is expected, or "" for none.
func TestAnUntruePageFails(t *testing.T) {
	t.Parallel()
	const two = "```sql\nSELECT 1 AS n, 'a' UNION SELECT 2, NULL;\n"
	for page, want := range map[string]string{
		two + "-- n | a\n-- 1 | a\n-- 2 | NULL\n```":                 "",
		two + "-- 1|a\n-- ...\n```":                                  "",
		two + "-- 1 | a\n```":                                        "2: the page shows",
		two + "-- m | a\n-- 1 | a\n-- 2 | NULL\n```":                 "the page shows",
		two + "-- ...\n```":                                          "the page shows",
		two + "```":                                                  "the page shows",
		two + "-- error 1064\n```":                                   "the page shows",
		"```sql\nDO 1;\n-- error 1146\n```":                          "the page shows",
		"```sql\nSELECT * FROM t;\n-- error 114\n```":                "the page shows",
		"```sql\nSELECT * FROM t;\n-- error 1146: gone\n```":         "the page shows",
		"1. Run\n   ```SQL\n   SELECT * FROM t;\n   ```":             "error 1146",
		"```sql\nSELECT 1\n```":                                      "no semicolon",
		"```sql\n-- 1\n```":                                          "follows no statement",
		"```sql\nSELECT 1;\n-- 1\n":                                  "not closed",
		"~~~mysql\nDO 1;\n~~~":                                       "mark it sql",
		"```\nSELECT 1;\n```":                                        "mark it sql",
		"```syntax\nSELECT 1;\n```":                                  "mark it sql",
		"Run\n\n    SELECT 1;\n":                                     "mark it sql",
		"```syntax\nDROP RULE [IF EXISTS] name\n```\n```sh\nls\n```": "",
	} {
		problems := errors.Join(problemsOfPage(t, page)...)
		if want == "" {
			assert.NoError(t, problems, page)
		} else {
			assert.ErrorContains(t, problems, want, page)
		}
	}
}

// problemsOfPage runs a page's examples in order, and returns an error for each that the server contradicts.
func problemsOfPage(t *testing.T, text string) (problems []error) {
	examples, err := examplesIn(text)
	if err != nil {
		return []error{err}
	}
	if examples == nil {
		return nil
	}

	c := newInstance(t).connect(t)
	for _, e := range examples {
		heading, answer := c.headingAndAnswer(e.statement)
		if !e.shows(answer) && !e.shows(heading+"\n"+answer) {
			problems = append(problems, fmt.Errorf("%d: the page shows\n%s\nfor\n%s\nbut the server says\n%s\n%s",
				e.line, e.shown, e.statement, heading, answer))
		}
	}
	return problems
}

// example is a statement in the manual, with the answer that the comment lines below it show.
type example struct {
	line             int
	statement, shown string
}

var (
	fence        = regexp.MustCompile("^[\\s>]*(?:```+|~~~+)\\s*(\\w*)")
	statementEnd = regexp.MustCompile(`;\s*(-- .*)?$`)
	looksLikeSQL = regexp.MustCompile(`^\s*(\w+> )?` +
		`(SELECT|INSERT|UPDATE|DELETE|REPLACE|CREATE|ALTER|DROP|SHOW|SET|CALL|WITH|GRANT|REVOKE|BEGIN|COMMIT|USE)[ ;]`)
)

// examplesIn returns the examples in a page's sql blocks. It fails on anything else that looks like SQL.
func examplesIn(page string) (examples []example, err error) {
	lines := strings.Split(page, "\n")
	for i := 0; i < len(lines); i++ {
		opening := fence.FindStringSubmatch(lines[i])
		if opening == nil {
			if strings.HasPrefix(lines[i], "    ") && looksLikeSQL.MatchString(lines[i]) {
				return nil, fmt.Errorf("%d: this looks like SQL: fence it, and mark it sql", i+1)
			}
			continue
		}

		first := i + 1
		for i = first; i < len(lines) && !fence.MatchString(lines[i]); {
			i++
		}
		if i == len(lines) {
			return nil, fmt.Errorf("%d: the block is not closed", first)
		}

		language := strings.ToLower(opening[1])
		body := strings.Join(lines[first:i], "\n")
		switch {
		case language == "sql":
			more, err := examplesOfBlock(lines[first:i], first+1)
			if err != nil {
				return nil, err
			}
			examples = append(examples, more...)
		case language == "syntax" && strings.ContainsAny(body, "[{"): // A grammar is not run.
		case strings.Contains(language, "sql") || looksLikeSQL.MatchString(body):
			return nil, fmt.Errorf("%d: this looks like SQL: mark it sql, or syntax if it is a grammar", first)
		}
	}
	return examples, nil
}

// examplesOfBlock splits one sql block into its statements and their answers.
func examplesOfBlock(lines []string, firstLine int) (examples []example, err error) {
	inStatement := false
	for i, line := range lines {
		shown, isComment := strings.CutPrefix(strings.TrimSpace(line), "--")
		switch {
		case !inStatement && isComment && examples == nil:
			return nil, fmt.Errorf("%d: this output follows no statement", firstLine+i)
		case !inStatement && isComment:
			examples[len(examples)-1].shown += strings.TrimSpace(shown) + "\n"
		case inStatement || shown != "":
			if !inStatement {
				examples = append(examples, example{line: firstLine + i})
			}
			examples[len(examples)-1].statement += statementEnd.ReplaceAllString(line, "") + "\n"
			inStatement = !statementEnd.MatchString(line)
		}
	}
	if inStatement {
		return nil, fmt.Errorf("%d: the statement has no semicolon", examples[len(examples)-1].line)
	}
	return examples, nil
}

var (
	cellPadding = regexp.MustCompile(` *\| *`)
	bareError   = regexp.MustCompile(`^error \d+$`)
)

// shows reports whether the page shows this answer. It ignores the padding of cells, and the wrapping of an error's
// message. Three dots stand for any text, but may not stand for the whole answer.
func (e example) shows(answer string) bool {
	tidy := func(text string) string {
		if strings.HasPrefix(e.shown, "error ") {
			text = strings.Join(strings.Fields(text), " ")
		}
		return cellPadding.ReplaceAllString(strings.TrimSpace(text), "|")
	}
	shown := tidy(e.shown)
	if bareError.MatchString(shown) {
		shown += ":..."
	}
	pattern := strings.ReplaceAll(regexp.QuoteMeta(shown), `\.\.\.`, ".*")
	return shown != "..." && regexp.MustCompile("(?s)^"+pattern+"$").MatchString(tidy(answer))
}

// headingAndAnswer runs a statement. It returns the names of its columns, and its rows or its error.
func (c *client) headingAndAnswer(statement string) (heading, answer string) {
	ctx, cancel := context.WithTimeout(context.Background(), c.timeout)
	defer cancel()
	var names, lines []string
	rows, err := c.conn.QueryContext(ctx, statement)
	if err == nil {
		defer func() { require.NoError(c.t, rows.Close()) }()
		names, err = rows.Columns()
		for err == nil && rows.Next() {
			var line string
			line, err = scanLine(rows)
			lines = append(lines, line)
		}
		err = errors.Join(err, rows.Err())
	}
	if fromServer, ok := errors.AsType[*mysql.MySQLError](err); ok {

		return "", fmt.Sprintf("error %d: %s", fromServer.Number, fromServer.Message)
	}
	require.NoError(c.t, err, statement)
	return strings.Join(names, "|"), strings.Join(lines, "\n")
}

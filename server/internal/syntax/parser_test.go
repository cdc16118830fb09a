package syntax

import (
	"errors"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
	"github.com/stretchr/testify/require"
)

// panickedInStockParser reports whether a panic began in vitess's own parser. A session recovers from those.
func panickedInStockParser(recovered any, stack string) bool {
	_, afterPanic, _ := strings.Cut(stack, "\npanic(")
	ours, stock := strings.Index(afterPanic, "meanwhiledb"), strings.Index(afterPanic, "vitess")
	return recovered != nil && stock >= 0 && stock < ours
}

// FuzzParse checks that reading the added syntax never panics, and that a statement and its rest are parts of the text.
func FuzzParse(f *testing.F) {
	for _, text := range []string{
		"CREATE TABLE t (a INT, s TIMEPOINT(DAY), e timepoint, PERIOD FOR p (s, e), " +
			"PRIMARY KEY (a, p WITHOUT OVERLAPS)); SELECT 1",
		"ALTER TABLE t ADD CONSTRAINT `k` EXCLUDE USING gist (a WITH =, b WITH <>, p WITH &&) " +
			"WHERE (NOT (a > 1)) COMMENT 'x', DROP PERIOD IF EXISTS FOR p",
		"CREATE UNIQUE INDEX IF NOT EXISTS k ON d.t (a, p WITHOUT OVERLAPS) NOT ENFORCED",
		"ALTER TABLE t ADD FOREIGN KEY (a, PERIOD p) REFERENCES u (a, PERIOD q)",
		"/*!50003 CREATE PROCEDURE p(t TIMEPOINT) BEGIN CALL RESOLVE('?x', t); " +
			"CREATE TABLE u (UNIQUE KEY k (p WITHOUT OVERLAPS)); END */",
		"SELECT POSSIBLY(e - ? BETWEEN 1 AND 2), YEAR(-s), CAST(s AS DATE) FROM t FOR UPDATE; -- end",
		"/*M!999999\\- enable the sandbox mode */\nSET a = 1",
	} {
		f.Add(text, false)
	}
	f.Fuzz(func(t *testing.T, text string, ansi bool) {
		defer func() {
			if recovered := recover(); recovered != nil && !panickedInStockParser(recovered, string(debug.Stack())) {
				t.Fatalf("%v\n%s", recovered, debug.Stack())
			}
		}()
		options := ast.ParserOptions{AnsiQuotes: ansi, PipesAsConcat: ansi}
		first, _, err := parse(sql.NewEmptyContext(), text, options, sql.NewSqlModeFromString(""))
		if err != nil && !errors.Is(err, ast.ErrEmpty) {
			return
		}
		require.Contains(t, text, first.Text)
		require.True(t, strings.HasSuffix(text, first.Rest) && (text == "" || first.Rest != text))
	})
}

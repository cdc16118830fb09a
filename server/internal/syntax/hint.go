package syntax

import (
	"regexp"
	"strconv"
	"time"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// These patterns match the optimizer hints that do more than choose a plan.
var (
	setVarHint    = regexp.MustCompile("(?i)\\bSET_VAR\\s*\\([\\s`]*(\\w*)")
	timeLimitHint = regexp.MustCompile(`(?is)^/\*\+.*?\bMAX_EXECUTION_TIME\s*\(\s*(\d{1,10})\s*\)`)
)

// HintedTimeLimit returns the limit that the hint MAX_EXECUTION_TIME gives a query, or 0.
func HintedTimeLimit(tree ast.Statement) time.Duration {
	switch query := tree.(type) {
	case *ast.SetOp:
		return HintedTimeLimit(query.Left)
	case *ast.Select:
		for _, comment := range query.Comments {
			if match := timeLimitHint.FindSubmatch(comment); match != nil {
				milliseconds, _ := strconv.ParseInt(string(match[1]), 10, 64) // The pattern admits only ten digits.
				return time.Duration(milliseconds) * time.Millisecond
			}
		}
	}
	return 0
}

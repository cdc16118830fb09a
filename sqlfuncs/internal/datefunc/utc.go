package datefunc

import (
	"time"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/chrono"
)

// clockReaders lists the functions whose result depends on when the statement began.
var clockReaders = map[string]bool{"utc_date": true, "utc_time": true}

var _ sql.NonDeterministicExpression = call{}

func (c call) IsNonDeterministic() bool { return clockReaders[c.Name] }

// utcClock returns the time at which the statement began, cut to the digits that an optional argument asks for.
func utcClock(a *arguments) any {
	resolution := time.Second
	if len(a.values) > 0 {
		for range min(a.integer(0), chrono.MaxDigits) {
			resolution /= 10
		}
	}
	return chrono.FromGo(a.ctx.QueryTime().Truncate(resolution))
}

package session

import (
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// settings are the variables that every statement consults.
type settings struct {
	autocommit, fastPaths, readOnly bool
	maxExecutionTime, slowQuery     time.Duration
	modes                           modes
	client                          ClientSettings
}

// SetSessionVariable is how all of a session's variables change.
func (s *Session) SetSessionVariable(ctx *sql.Context, name string, value any) error {
	if err := checkCharset(name, value); err != nil {
		return err
	}
	s.checkpointVariable(ctx, name)
	if err := s.BaseSession.SetSessionVariable(ctx, name, value); err != nil {
		return err
	}
	s.knownSettings = nil
	if strings.EqualFold(name, "last_insert_id") {
		stored, _ := s.BaseSession.GetSessionVariable(ctx, name)
		id, _ := stored.(int64)
		s.GetLastQueryInfo().LastInsertId.Store(id)
	}
	return nil
}

// settings takes a variable that cannot be read for zero.
func (s *Session) settings(ctx *sql.Context) *settings {
	if s.knownSettings == nil {
		const longest = 1 << 40
		autocommit, err := plan.IsSessionAutocommit(ctx)
		s.knownSettings = &settings{
			autocommit:       autocommit && err == nil,
			fastPaths:        variable[int8](ctx, fastPaths) == 1,
			readOnly:         variable[int8](ctx, "transaction_read_only") == 1 || variable[int8](ctx, "tx_read_only") == 1,
			maxExecutionTime: time.Duration(min(variable[int64](ctx, "max_execution_time"), longest)) * time.Millisecond,
			slowQuery:        time.Duration(min(1000*variable[float64](ctx, "long_query_time"), longest) * float64(time.Millisecond)),
			modes:            s.readModes(ctx),
			client:           readClientSettings(ctx),
		}
	}
	return s.knownSettings
}

func variable[T int8 | int64 | uint64 | float64 | string](ctx *sql.Context, name string) T {
	value, _ := ctx.GetSessionVariable(ctx, name)
	typed, _ := value.(T)
	return typed
}

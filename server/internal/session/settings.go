package session

import (
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/server/internal/globals"
)

// settings caches the variables that every statement consults, since reading a variable is slow.
type settings struct {
	autocommit, fastPaths, readOnly bool
	maxExecutionTime, slowQuery     time.Duration
	modes                           modes
	client                          ClientSettings
	isolation                       isolationSettings
}

// SetSessionVariable implements [sql.Session]. Every change of a session's system variables goes through it.
func (s *Session) SetSessionVariable(ctx *sql.Context, name string, value any) error {
	if err := checkCharset(name, value); err != nil {
		return err
	}
	s.checkpointVariable(ctx, name)
	if err := s.BaseSession.SetSessionVariable(ctx, name, value); err != nil {
		return err
	}
	s.cachedSettings = nil

	if synonym := globals.Synonym(name); synonym != "" {
		return s.BaseSession.SetSessionVariable(ctx, synonym, value)
	}
	if strings.EqualFold(name, "last_insert_id") {
		stored, _ := s.BaseSession.GetSessionVariable(ctx, name)
		id, _ := stored.(int64)
		s.GetLastQueryInfo().LastInsertId.Store(id)
	}
	return nil
}

// settings returns the current settings, which the caller must not change.
func (s *Session) settings(ctx *sql.Context) *settings {
	if s.cachedSettings == nil {
		s.cachedSettings = s.readSettings(ctx)
	}
	return s.cachedSettings
}

func (s *Session) readSettings(ctx *sql.Context) *settings {
	// maxMilliseconds keeps a duration from overflowing.
	const maxMilliseconds = 1 << 40
	maxExecutionTime := min(readVariable[int64](ctx, "max_execution_time"), maxMilliseconds)
	slowQuery := min(1000*readVariable[float64](ctx, "long_query_time"), maxMilliseconds)
	autocommit, err := plan.IsSessionAutocommit(ctx)
	isOn := func(name string) bool { return readVariable[int8](ctx, name) == 1 }

	return &settings{
		autocommit:       autocommit && err == nil,
		fastPaths:        isOn(fastpath.Variable),
		readOnly:         isOn("transaction_read_only") || isOn("tx_read_only"),
		maxExecutionTime: time.Duration(maxExecutionTime) * time.Millisecond,
		slowQuery:        time.Duration(slowQuery * float64(time.Millisecond)),
		modes:            s.readModes(ctx),
		client:           readClientSettings(ctx),
		isolation:        readIsolationSettings(ctx),
	}
}

// readVariable returns the value of a system variable, or zero if it cannot be read as a T.
func readVariable[T int8 | int64 | uint64 | float64 | string](ctx *sql.Context, name string) T {
	value, _ := ctx.GetSessionVariable(ctx, name)
	typed, _ := value.(T)
	return typed
}

// GetSessionVariable implements [sql.Session]. It computes last_insert_id and timestamp, which reflect the state of the
// session.
func (s *Session) GetSessionVariable(ctx *sql.Context, name string) (any, error) {
	if strings.EqualFold(name, "last_insert_id") {
		return s.GetLastQueryInfo().LastInsertId.Load(), nil
	}
	value, err := s.BaseSession.GetSessionVariable(ctx, name)
	if strings.EqualFold(name, "timestamp") && value == float64(0) {
		return float64(ctx.QueryTime().UnixMicro()) / 1e6, err
	}
	return value, err
}

package session

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/server/internal/namedlock"
)

// checkpoint is the state of a session before a statement that may be retried. The client sees only one statement, so
// an attempt that meets a write conflict must leave no trace. What is cheap to copy is copied at the start, and the
// rest when the statement first changes it.
type checkpoint struct {
	warnings                          []*sql.Warning
	rowCount, foundRows, lastInsertID int64
	lastInsertUUID                    any
	next                              nextTransaction

	// These maps hold the earlier values of what has changed, by name in lower case.
	userVariables    map[string]sql.TypedValue
	sessionVariables map[string]any
	statements       map[string]preparedStatement
	// lockCounts holds the earlier counts of the named locks that have changed. Their names keep their case.
	lockCounts map[string]int
}

// preparedStatement is what PREPARE keeps under a name. The zero value means that the name is free.
type preparedStatement struct {
	tree ast.Statement
	text string
}

// keepFirst records the current value of a name, unless an earlier value is already recorded.
func keepFirst[V any](earlier *map[string]V, name string, value V) {
	if *earlier == nil {
		*earlier = map[string]V{}
	}
	if _, recorded := (*earlier)[name]; !recorded {
		(*earlier)[name] = value
	}
}

// takeCheckpoint copies the state that every statement may change.
func (s *Session) takeCheckpoint() *checkpoint {
	last := s.GetLastQueryInfo()
	return &checkpoint{
		warnings: s.Warnings(), next: s.next,
		rowCount: last.RowCount.Load(), foundRows: last.FoundRows.Load(),
		lastInsertID: last.LastInsertId.Load(), lastInsertUUID: last.LastInsertUUID.Load(),
	}
}

// dropCheckpoint ends the checkpoint of the running statement. An outer statement may still be retried, so its own
// checkpoint learns what has changed.
func (s *Session) dropCheckpoint(f *frame) {
	inner := f.checkpoint
	f.checkpoint = nil
	if outer := s.currentCheckpoint(); outer != nil {
		keepAllFirst(&outer.userVariables, inner.userVariables)
		keepAllFirst(&outer.sessionVariables, inner.sessionVariables)
		keepAllFirst(&outer.statements, inner.statements)
		keepAllFirst(&outer.lockCounts, inner.lockCounts)
	}
}

func keepAllFirst[V any](earlier *map[string]V, later map[string]V) {
	for name, value := range later {
		keepFirst(earlier, name, value)
	}
}

// currentCheckpoint returns the checkpoint of the innermost statement that has one, or nil.
func (s *Session) currentCheckpoint() *checkpoint {
	for f := s.running; f != nil; f = f.outer {
		if f.checkpoint != nil {
			return f.checkpoint
		}
	}
	return nil
}

// restoreCheckpoint undoes what an attempt did to the session, and reports whether it could.
func (s *Session) restoreCheckpoint(ctx *sql.Context, f *frame) bool {
	before := f.checkpoint
	if !namedlock.Restore(ctx, s, s.engine.stock.Analyzer.Catalog, before.lockCounts) {
		return false
	}
	if s.restoreVariables(ctx, before) != nil {
		return false
	}
	for name, statement := range before.statements {
		s.UnprepareQuery(name)
		if statement.tree != nil {
			s.PrepareQuery(name, statement.tree)
		}
		if statement.text != "" {
			s.preparedTexts[name] = statement.text
		}
	}
	if f.outer == nil {
		clear(s.parameters)
	}
	s.next = before.next

	last := s.GetLastQueryInfo()
	last.RowCount.Store(before.rowCount)
	last.FoundRows.Store(before.foundRows)
	last.LastInsertId.Store(before.lastInsertID)
	last.LastInsertUUID.Store(before.lastInsertUUID)

	s.ClearWarnings()
	for _, warning := range slices.Backward(before.warnings) {
		s.Warn(warning)
	}
	return true
}

func (s *Session) restoreVariables(ctx *sql.Context, before *checkpoint) error {
	for name, old := range before.userVariables {
		if err := s.SetUserVariable(ctx, name, old.Value, old.Typ); err != nil {
			return err
		}
	}
	for name, old := range before.sessionVariables {
		if err := s.SetSessionVariable(ctx, name, old); err != nil {
			return err
		}
	}
	return nil
}

// SetUserVariable implements [sql.Session]. It records the old value in the checkpoint, and limits the memory of all
// user variables together.
func (s *Session) SetUserVariable(ctx *sql.Context, name string, value any, typ sql.Type) error {
	if before := s.currentCheckpoint(); before != nil {
		oldType, oldValue, err := s.GetUserVariable(ctx, name)
		if err != nil {
			return err
		}
		keepFirst(&before.userVariables, strings.ToLower(name), sql.TypedValue{Value: oldValue, Typ: oldType})
	}
	if err := s.userVariableSizes.resize(ctx, name, value); err != nil {
		return err
	}
	return s.BaseSession.SetUserVariable(ctx, name, value, typ)
}

// checkpointVariable must be called before a session variable changes.
func (s *Session) checkpointVariable(ctx *sql.Context, name string) {
	before := s.currentCheckpoint()
	if before == nil {
		return
	}
	if old, err := s.GetSessionVariable(ctx, name); err == nil {
		keepFirst(&before.sessionVariables, strings.ToLower(name), old)
	}
}

// checkpointPrepared must be called before a name is prepared or deallocated.
func (s *Session) checkpointPrepared(name string) {
	if before := s.currentCheckpoint(); before != nil {
		name = strings.ToLower(name)
		tree, _ := s.BaseSession.GetPreparedQuery(name)
		keepFirst(&before.statements, name, preparedStatement{tree: tree, text: s.preparedTexts[name]})
	}
}

// checkpointLock must be called before the count of a named lock changes.
func (s *Session) checkpointLock(name string) {
	if before := s.currentCheckpoint(); before != nil {
		keepFirst(&before.lockCounts, name, s.lockCounts[name])
	}
}

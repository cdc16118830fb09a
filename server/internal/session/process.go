package session

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// processList is what SHOW PROCESSLIST and KILL know of the connections. The engine's own list would take one lock for all
// statements, and end a statement's context before its commit.
type processList struct {
	sql.EmptyProcessList
	mu   sync.Mutex
	byID map[uint32]*process
}

func (l *processList) add(p *process) {
	sql.StatusVariables.IncrementGlobal("Threads_connected", 1)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.byID[p.shown.Connection] = p
}

// RemoveConnection implements [sql.ProcessList].
func (l *processList) RemoveConnection(id uint32) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.byID[id] != nil {
		delete(l.byID, id)
		sql.StatusVariables.IncrementGlobal("Threads_connected", -1)
	}
}

// Processes implements [sql.ProcessList].
func (l *processList) Processes() (all []sql.Process) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, p := range l.byID {
		p.mu.Lock()
		all = append(all, p.shown)
		p.mu.Unlock()
	}
	slices.SortFunc(all, func(a, b sql.Process) int { return cmp.Compare(a.Connection, b.Connection) })
	return all
}

// Kill implements [sql.ProcessList].
func (l *processList) Kill(id uint32) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if p := l.byID[id]; p != nil {
		p.stop()
	}
}

// process is a connection's entry in the list.
type process struct {
	mu    sync.Mutex
	shown sql.Process

	// These belong to the connection's own goroutine.
	memory    budget.Ledger
	variables variableSizes
	// caches lists the engine's hash tables. One list for the server would keep those of failed statements for ever.
	caches *sql.MemoryManager
}

// begin returns the context of a statement, which lasts until stop or end.
func (p *process) begin(ctx *sql.Context, text string) *sql.Context {
	sql.StatusVariables.IncrementGlobal("Threads_running", 1)
	ctx = ctx.WithQuery(text)
	if p.caches == nil {
		p.caches = sql.NewMemoryManager(sql.ProcessMemory)
	}
	ctx.Memory = p.caches
	p.mu.Lock()
	defer p.mu.Unlock()
	ctx.Context, p.shown.Kill = context.WithCancel(ctx.Context)
	p.shown.Command, p.shown.Query, p.shown.StartedAt = sql.ProcessCommandQuery, text, time.Now()
	return ctx
}

func (p *process) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.shown.Kill != nil {
		p.shown.Kill()
	}
}

// end counts the statement as slow if it took longer than a positive limit.
func (p *process) end(ctx *sql.Context, slow time.Duration) {
	sql.StatusVariables.IncrementGlobal("Threads_running", -1)
	p.memory.Reset()
	if p.caches.NumCaches() > 0 {
		p.caches = nil
	}
	now, database := time.Now(), ctx.GetCurrentDatabase()
	p.mu.Lock()
	defer p.mu.Unlock()
	if slow > 0 && now.Sub(p.shown.StartedAt) > slow {
		sql.IncrementStatusVariable(ctx, "Slow_queries", 1)
	}
	p.shown.Kill()
	p.shown.Command, p.shown.Query, p.shown.StartedAt, p.shown.Kill, p.shown.Database = sql.ProcessCommandSleep, "", now, nil, database
}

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

// processList is what SHOW PROCESSLIST and KILL know of the connections. The SQL engine's own list would make all
// statements take one lock, and would cancel a statement's context before its commit.
type processList struct {
	sql.EmptyProcessList
	mu   sync.Mutex
	byID map[uint32]*process
}

func (l *processList) add(p *process) {
	sql.StatusVariables.IncrementGlobal("Threads_connected", 1)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.byID[p.info.Connection] = p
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
		all = append(all, p.info)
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
		p.interrupt()
	}
}

// process is a connection's entry in the list.
type process struct {
	mu   sync.Mutex
	info sql.Process

	// The remaining fields belong to the connection's own goroutine, and need no lock.
	memory budget.Ledger
	// caches lists the SQL engine's hash tables. A failed statement leaves its tables listed, so a single list for the
	// server would keep them for ever.
	caches *sql.MemoryManager
}

// begin lists a statement as running. It returns the statement's context, which interrupt and end cancel.
func (p *process) begin(ctx *sql.Context, text string) *sql.Context {
	sql.StatusVariables.IncrementGlobal("Threads_running", 1)
	ctx = ctx.WithQuery(text)
	if p.caches == nil {
		p.caches = sql.NewMemoryManager(sql.ProcessMemory)
	}
	ctx.Memory = p.caches

	p.mu.Lock()
	defer p.mu.Unlock()
	ctx.Context, p.info.Kill = context.WithCancel(ctx.Context)
	p.info.Command, p.info.Query, p.info.StartedAt = sql.ProcessCommandQuery, text, time.Now()
	return ctx
}

func (p *process) interrupt() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.info.Kill != nil {
		p.info.Kill()
	}
}

// end lists the connection as idle. It counts the statement as slow if it ran longer than a limit other than zero.
func (p *process) end(ctx *sql.Context, slow time.Duration) {
	sql.StatusVariables.IncrementGlobal("Threads_running", -1)
	p.memory.Reset()
	if p.caches.NumCaches() > 0 {
		p.caches = nil
	}

	now, database := time.Now(), ctx.GetCurrentDatabase()
	p.mu.Lock()
	defer p.mu.Unlock()
	if slow > 0 && now.Sub(p.info.StartedAt) > slow {
		sql.IncrementStatusVariable(ctx, "Slow_queries", 1)
	}
	p.info.Kill()
	p.info.Kill = nil
	p.info.Command, p.info.Query, p.info.StartedAt = sql.ProcessCommandSleep, "", now
	p.info.Database = database
}

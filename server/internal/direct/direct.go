// Package direct is a fast path that runs the commonest statements without the SQL engine's planner, which costs more
// than their real work. It serves an INSERT of literals, a SELECT of columns by key, and the lines of a LOAD DATA.
//
// A scanner splits a statement into its literals and its shape, which is the text with those removed (shape.go). Each
// connection has a [PlanCache], in which a shape is parsed once, and planned once for each revision of its database.
// Running a plan converts the literals (convert.go), and reads or writes the table through the catalog.
//
// Invariants:
//
//  1. The fast path changes no answer. A plan declines whatever it might treat differently from the SQL engine, and the
//     session then runs the statement in the ordinary way.
//  2. A plan declines before it has changed anything. So every error and warning about a value is the SQL engine's.
//  3. A shape gets a plan only if all its parts are listed here as allowed, so a new feature is never bypassed.
//
// Start at [PlanCache.Match] and [Statement.Run].
package direct

import (
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/lookup"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// Session is what the plans need of a session.
type Session interface {
	May(ctx *sql.Context, privilege sql.PrivilegeType, database, table string) bool
	// Columns has the SQL engine resolve a query, and returns the columns of its result.
	Columns(ctx *sql.Context, query syntax.Statement) (sql.Schema, error)
}

// Result is what a statement returns. It has no columns if the statement was declined.
type Result struct {
	Columns sql.Schema
	Rows    []sql.Row
}

// plan runs the statements of one shape on one revision of a table.
type plan interface {
	run(ctx *sql.Context, table *catalog.Table, literals []literal) (Result, error)
}

// cacheEntry is what a connection knows of one shape.
type cacheEntry struct {
	parsed    syntax.Statement
	table     ast.TableName
	privilege sql.PrivilegeType
	// plan is valid for revision. It is nil if the shape has no plan there.
	plan     plan
	revision catalog.Revision
}

// PlanCache holds the shapes that one connection has sent, with their plans. The zero value is empty.
type PlanCache struct {
	scanner scanner
	// entries holds nil for a shape that can never have a plan.
	entries map[string]*cacheEntry
}

const (
	// maxShapes is the size of the cache. A full cache is emptied.
	maxShapes = 64
	// maxKeptLiterals is the largest buffer of literals that is kept between statements.
	maxKeptLiterals = 1024
)

// Statement is a statement whose shape may have a plan. It is valid until the next call of [PlanCache.Match].
type Statement struct {
	entry    *cacheEntry
	literals []literal
}

// Tree returns the tree of the statement's shape, which has parameters in place of the literals.
func (s Statement) Tree() ast.Statement { return s.entry.parsed.Tree }

// Match looks up the shape of a statement, and reports whether that may have a plan. bindings holds the values of the
// statement's parameters, by the names v1, v2 and so on.
func (c *PlanCache) Match(ctx *sql.Context, statement string, bindings map[string]ast.Expr) (Statement, bool) {
	scanned := c.scanner.scan(statement)
	literals := c.scanner.literals

	// Do not keep a large statement in memory.
	c.scanner.rest = ""
	if cap(literals) > maxKeptLiterals {
		c.scanner.literals = nil
	}
	if !scanned || !bindParameters(literals, bindings) {
		return Statement{}, false
	}

	entry, isCached := c.entries[string(c.scanner.shape)]
	if !isCached {
		if c.entries == nil || len(c.entries) == maxShapes {
			c.entries = map[string]*cacheEntry{}
		}
		shape := string(c.scanner.shape)
		entry = parseShape(ctx, shape)
		c.entries[shape] = entry
	}
	return Statement{entry, literals}, entry != nil
}

// bindParameters replaces each parameter among the literals by its value. It reports whether it could, and used every
// value.
func bindParameters(literals []literal, bindings map[string]ast.Expr) bool {
	count := 0
	for i := range literals {
		if literals[i].kind != parameter {
			continue
		}
		count++
		value, ok := literalOf(bindings["v"+strconv.Itoa(count)])
		if !ok {
			return false
		}
		literals[i] = value
	}
	return count == len(bindings)
}

func literalOf(binding ast.Expr) (_ literal, ok bool) {
	switch value := binding.(type) {
	case *ast.NullVal:
		return literal{kind: null}, true
	case *ast.SQLVal:
		switch value.Type {
		case ast.StrVal:
			return literal{text, string(value.Val)}, true
		case ast.IntVal, ast.FloatVal:
			// A DECIMAL without a fraction ends in a point. It is stored and compared like the integer.
			return parseLiteral(strings.TrimSuffix(string(value.Val), "."))
		}
	}
	return literal{}, false
}

// parseShape returns nil if a shape can have no plan, whatever its table is.
func parseShape(ctx *sql.Context, shape string) *cacheEntry {
	parsed, err := syntax.ParseOne(ctx, shape)
	if err != nil {
		return nil
	}
	switch tree := parsed.Tree.(type) {
	case *ast.Insert:
		if isPlainInsert(tree) {
			return &cacheEntry{parsed: parsed, table: tree.Table, privilege: sql.PrivilegeType_Insert}
		}
	case *ast.Select:
		if table, _, ok := onlyTable(tree); ok {
			return &cacheEntry{parsed: parsed, table: table, privilege: sql.PrivilegeType_Select}
		}
	}
	return nil
}

// Run executes the statement. If it declines, it returns a result without columns and has changed nothing.
func (s Statement) Run(ctx *sql.Context, session Session) (Result, error) {
	entry := s.entry
	database, name := lookup.Database(ctx, entry.table), entry.table.Name.String()
	if isSystemDatabase(database) || !session.May(ctx, entry.privilege, database, name) {
		return Result{}, nil
	}
	table, revision, err := catalog.Named(database).RevisedTable(ctx, name)
	if table == nil {
		return Result{}, err
	}

	if revision != entry.revision {
		entry.plan = makePlan(ctx, session, entry.parsed, table, revision)
		entry.revision = revision
	}
	if entry.plan == nil {
		return Result{}, nil
	}
	return entry.plan.run(ctx, table, s.literals)
}

// isSystemDatabase reports whether the SQL engine answers for a database itself, whatever the catalog holds.
func isSystemDatabase(name string) bool {
	return strings.EqualFold(name, sql.InformationSchemaDatabaseName) || strings.EqualFold(name, "mysql")
}

// makePlan returns nil if a shape has no plan for this revision of its table.
func makePlan(
	ctx *sql.Context, session Session, parsed syntax.Statement, table *catalog.Table, revision catalog.Revision,
) plan {
	insert, isInsert := parsed.Tree.(*ast.Insert)
	if !isInsert {
		return planSelect(ctx, session, parsed, table)
	}
	if !revision.TakesRowsAsGiven() {
		return nil
	}
	if p := planInsert(ctx, columnsOf(insert), parsed.Parameters, table); p != nil {
		return p
	}
	return nil
}

// startStatement does the bookkeeping that the SQL engine does for each statement. counter names a status variable.
func startStatement(ctx *sql.Context, counter string) {
	ctx.ClearWarnings()
	sql.IncrementStatusVariable(ctx, "Questions", 1)
	sql.IncrementStatusVariable(ctx, counter, 1)
}

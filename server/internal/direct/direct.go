// Package direct runs the commonest statements without the engine's planner, which costs more than all their work:
// an INSERT of literals, a SELECT of columns by key, and the lines of a LOAD DATA.
//
// A statement is split into its shape and its literals. The stock grammar parses each shape once, and its plan holds
// for
// one revision of the database. A plan declines, before it has changed anything, whatever it is not sure to treat as
// the
// engine would. So every refusal and warning about a value is the engine's own.
package direct

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// Session is what plans need of the session in a [sql.Context].
type Session interface {
	May(ctx *sql.Context, privilege sql.PrivilegeType, database, table string) bool
	// Columns has the engine resolve a query, and returns the columns of its result.
	Columns(ctx *sql.Context, query syntax.Statement) (sql.Schema, error)
}

// Result is the result of a statement.
type Result struct {
	Columns sql.Schema
	Rows    []sql.Row
}

// plan is a shape that has been fitted to a table. run returns no columns if it declines.
type plan interface {
	run(ctx *sql.Context, table *catalog.Table, literals []literal) (Result, error)
}

// form is what a connection knows of a shape.
type form struct {
	parsed    syntax.Statement
	table     ast.TableName
	privilege sql.PrivilegeType
	// plan is for the revision, and nil if the shape has none there.
	plan     plan
	revision catalog.Revision
}

// PlanCache holds the shapes that one connection has sent. The zero value has none.
type PlanCache struct {
	scanner scanner
	// forms has nil for a shape that can have no plan.
	forms map[string]*form
}

// A connection keeps so many shapes, and room for so many literals.
const maxShapes, keptLiterals = 64, 1024

// Statement is a statement that may have a plan. It is valid until the next is matched.
type Statement struct {
	form     *form
	literals []literal
}

// Tree is the statement with parameters for literals.
func (c Statement) Tree() ast.Statement { return c.form.parsed.Tree }

// Match reads a statement, with the values of its parameters by the names v1, v2 and so on.
func (s *PlanCache) Match(ctx *sql.Context, statement string, bindings map[string]ast.Expr) (_ Statement, matched bool) {
	scanned := s.scanner.scan(statement)
	call := Statement{literals: s.scanner.literals}
	if s.scanner.rest = ""; cap(call.literals) > keptLiterals {
		s.scanner.literals = nil
	}
	if !scanned || !bind(call.literals, bindings) {
		return call, false
	}
	if call.form, matched = s.forms[string(s.scanner.shape)]; !matched {
		if s.forms == nil || len(s.forms) == maxShapes {
			s.forms = map[string]*form{}
		}
		shape := string(s.scanner.shape)
		call.form = parse(ctx, shape)
		s.forms[shape] = call.form
	}
	return call, call.form != nil
}

func bind(literals []literal, bindings map[string]ast.Expr) (bound bool) {
	count := 0
	for i := range literals {
		if literals[i].kind != parameter {
			continue
		}
		count++
		switch value := bindings["v"+strconv.Itoa(count)].(type) {
		case *ast.NullVal:
			literals[i].kind = null
		case *ast.SQLVal:
			if literals[i], bound = (literal{text, string(value.Val)}), value.Type == ast.StrVal; value.Type == ast.IntVal || value.Type == ast.FloatVal {
				// A whole DECIMAL ends in a point. It is stored and compared like the integer.
				literals[i], bound = only(strings.TrimSuffix(string(value.Val), "."))
			}
			if !bound {
				return false
			}
		default:
			return false
		}
	}
	return count == len(bindings)
}

func parse(ctx *sql.Context, shape string) *form {
	parsed, err := syntax.ParseOne(ctx, shape)
	if err != nil {
		return nil
	}
	switch tree := parsed.Tree.(type) {
	case *ast.Insert:
		if isPlainInsert(tree) {
			return &form{parsed: parsed, table: tree.Table, privilege: sql.PrivilegeType_Insert}
		}
	case *ast.Select:
		if table, _, is := onlyTable(tree); is {
			return &form{parsed: parsed, table: table, privilege: sql.PrivilegeType_Select}
		}
	}
	return nil
}

// engineDatabases are answered by the engine, whatever the catalog holds.
var engineDatabases = []string{sql.InformationSchemaDatabaseName, "mysql"}

// Run returns no columns if it declines the statement, and has then done nothing.
func (c Statement) Run(ctx *sql.Context, session Session) (Result, error) {
	f := c.form
	database, name := cmp.Or(f.table.DbQualifier.String(), ctx.GetCurrentDatabase()), f.table.Name.String()
	if slices.ContainsFunc(engineDatabases, func(own string) bool { return strings.EqualFold(own, database) }) || !session.May(ctx, f.privilege, database, name) {
		return Result{}, nil
	}
	table, revision, err := catalog.Named(database).RevisedTable(ctx, name)
	if table == nil {
		return Result{}, err
	} else if revision != f.revision {
		f.plan = nil
		if insert, is := f.parsed.Tree.(*ast.Insert); !is {
			f.plan = planSelect(ctx, session, f.parsed, table)
		} else if revision.TakesRowsAsGiven() {
			if p := planInsert(ctx, columnsOf(insert), f.parsed.Parameters, table); p != nil {
				f.plan = p
			}
		}
		f.revision = revision
	}
	if f.plan == nil {
		return Result{}, nil
	}
	return f.plan.run(ctx, table, c.literals)
}

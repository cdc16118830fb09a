package syntax

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/rowlock"
)

// The stock grammar takes one locking clause, and knows neither FOR SHARE nor options after LOCK IN SHARE MODE. Any
// other list of clauses becomes FOR UPDATE OF __n, where n is its position. The walk then hands each clause to the
// tables that it covers (package rowlock).
const (
	lockingMarker = "__"
	lockingForm   = "FOR {UPDATE | SHARE} [OF table, ...] [NOWAIT | SKIP LOCKED]"
)

// lockingClause is one clause as it was written.
type lockingClause struct {
	strength   rowlock.Strength
	onConflict rowlock.OnConflict
	// tables holds the names after OF. Without any, the clause covers all tables of its query's FROM.
	tables []string
}

// extendLocking replaces the list of locking clauses that holds the token at which the stock parser stopped.
func (x *extender) extendLocking(stop int) (extended bool, err error) {
	for first := 1; first <= stop; first++ {
		if x.tokens[first].End <= x.replacedUpTo {
			continue
		}
		p := clauseParser{tokens: x.tokens, next: first, source: x}
		clauses := p.lockingClauses()
		if clauses == nil {
			continue
		}
		if p.err != nil {
			return false, p.err
		}
		if p.next <= stop {
			first = p.next - 1
			continue
		}
		x.lockings = append(x.lockings, clauses)
		marker := " FOR UPDATE OF " + lockingMarker + strconv.Itoa(len(x.lockings)-1)
		return x.replace(x.tokens[first-1].End, x.tokens[p.next-1].End, marker), nil
	}
	return false, nil
}

func (p *clauseParser) lockingClauses() (clauses []lockingClause) {
	for {
		var clause lockingClause
		switch {
		case p.accept("for", "update"):
			clause.strength = rowlock.ForUpdate
		case p.accept("for", "share"), p.accept("lock", "in", "share", "mode"):
			clause.strength = rowlock.ForShare
		default:
			return clauses
		}
		for more := p.accept("of"); more; more = p.acceptKind(',') {
			name := p.name(lockingForm)
			if p.acceptKind('.') {
				name = p.name(lockingForm)
			}
			clause.tables = append(clause.tables, name)
		}
		if p.accept("nowait") {
			clause.onConflict = rowlock.NoWait
		} else if p.accept("skip", "locked") {
			clause.onConflict = rowlock.SkipLocked
		}
		clauses = append(clauses, clause)
	}
}

// lockingClauses returns what a query's lock stands for. It makes the marker of a bare FOR SHARE the stock clause.
func (x *extender) lockingClauses(lock *ast.Lock) []lockingClause {
	if lock == nil || lock.Type == "" {
		return nil
	}
	if lock.Type == ast.ShareModeStr {
		return []lockingClause{{strength: rowlock.ForShare}}
	}

	clause := lockingClause{strength: rowlock.ForUpdate}
	if strings.HasSuffix(lock.Type, " nowait") {
		clause.onConflict = rowlock.NoWait
	} else if strings.HasSuffix(lock.Type, " skip locked") {
		clause.onConflict = rowlock.SkipLocked
	}
	for _, table := range lock.Tables {
		clause.tables = append(clause.tables, table.Name.String())
	}
	if len(clause.tables) != 1 {
		return []lockingClause{clause}
	}

	digits, isMarker := strings.CutPrefix(clause.tables[0], lockingMarker)
	position, err := strconv.ParseUint(digits, 10, 32)
	if !isMarker || err != nil || int(position) >= len(x.lockings) {
		return []lockingClause{clause}
	}
	clauses := x.lockings[position]
	if only := clauses[0]; len(clauses) == 1 && only.tables == nil && only.onConflict == rowlock.Wait {
		*lock = ast.Lock{Type: ast.ShareModeStr}
	}
	return clauses
}

// applyLocking gives a query's locking clauses to its tables. As in MySQL, those after a UNION apply to its last query.
func (w *walker) applyLocking(query ast.SelectStatement, lock *ast.Lock) {
	clauses := w.source.lockingClauses(lock)
	if clauses == nil {
		return
	}
	lock.Tables = nil // The SQL engine would look for a marker among the tables.
	tables := namedTables(fromOfLast(query))
	for _, clause := range clauses {
		if clause.tables == nil {
			for _, table := range tables {
				w.lockTable(table, clause)
			}
		}
		for _, name := range clause.tables {
			position := slices.IndexFunc(tables, func(table *ast.AliasedTableExpr) bool {
				return strings.EqualFold(name, cmp.Or(table.As.String(), table.Expr.(ast.TableName).Name.String()))
			})
			if position < 0 {
				w.fail(sqlerr.NoTableToLock.New("Unresolved table name '%s' in locking clause", sqlerr.Excerpt(name)))
				return
			}
			w.lockTable(tables[position], clause)
		}
	}
}

func (w *walker) lockTable(table *ast.AliasedTableExpr, clause lockingClause) {
	name := table.Expr.(ast.TableName)
	database := name.DbQualifier.String()
	if strings.EqualFold(database, sql.InformationSchemaDatabaseName) || strings.EqualFold(database, "mysql") {
		return // Their rows are not stored, so there is nothing to lock.
	}
	if table.AsOf != nil {
		w.fail(sqlerr.TableLockedTwice.New("Table '%s' appears in multiple locking clauses",
			sqlerr.Excerpt(name.Name.String())))
		return
	}
	passed := rowlock.Clause{Strength: clause.strength, OnConflict: clause.onConflict, Name: name.Name.String()}
	table.AsOf = &ast.AsOf{Time: ast.NewStrVal([]byte(passed.Encode()))}
}

func fromOfLast(query ast.SelectStatement) ast.TableExprs {
	switch query := query.(type) {
	case *ast.Select:
		return query.From
	case *ast.SetOp:
		return fromOfLast(query.Right)
	case *ast.ParenSelect:
		return fromOfLast(query.Select)
	}
	return nil
}

// namedTables lists the tables and views of a FROM, without those in its subqueries.
func namedTables(from ast.TableExprs) (tables []*ast.AliasedTableExpr) {
	for _, source := range from {
		switch source := source.(type) {
		case *ast.AliasedTableExpr:
			if _, isNamed := source.Expr.(ast.TableName); isNamed {
				tables = append(tables, source)
			}
		case *ast.JoinTableExpr:
			tables = append(tables, namedTables(ast.TableExprs{source.LeftExpr, source.RightExpr})...)
		case *ast.ParenTableExpr:
			tables = append(tables, namedTables(source.Exprs)...)
		}
	}
	return tables
}

// Locking describes the locking clauses of a statement and its subqueries.
type Locking struct {
	Any bool
	// BareUpdate and BareShare are set for a clause without OF, NOWAIT or SKIP LOCKED.
	BareUpdate, BareShare bool
}

// LockingOf finds the locking clauses of a statement.
func LockingOf(statement ast.Statement) (found Locking) {
	note := func(lock *ast.Lock) {
		if lock != nil && lock.Type != "" {
			found.Any = true
			found.BareUpdate = found.BareUpdate || lock.Type == ast.ForUpdateStr
			found.BareShare = found.BareShare || lock.Type == ast.ShareModeStr
		}
	}
	_ = ast.Walk(func(node ast.SQLNode) (bool, error) { // Walk returns only the errors of this function.
		switch node := node.(type) {
		case *ast.Select:
			if node != nil {
				note(node.Lock)
			}
		case *ast.SetOp:
			if node != nil {
				note(node.Lock)
			}
		case ast.Values:
			return false, nil // A list of rows can be very long, so it is not searched.
		}
		return true, nil
	}, statement)
	return found
}

package mend

import (
	"math/bits"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// The SQL engine tries every order of a join of up to 15 tables, and cannot be stopped meanwhile. If the tables share a
// key, that takes minutes and gigabytes. For a larger join it keeps the order in which the tables are written.
const (
	// maxJoinTables is the most tables that the SQL engine can number in one join.
	maxJoinTables = 64
	// writtenOrderTables is the number of tables from which the SQL engine keeps the written order.
	writtenOrderTables = 16

	// We let it search the orders of a join with up to alwaysSearchedTables tables. We also let it search one with up
	// to maxSearchedTables, if there are at most maxSearchedPairs ways to join two connected subsets of the tables.
	alwaysSearchedTables = 7
	maxSearchedTables    = 13
	maxSearchedPairs     = 10_000
)

// limitJoinSearch wraps the join planner, and makes it keep the written order of a join whose search would take too
// long. It pads that join to writtenOrderTables with placeholder tables, and removes them after planning.
func limitJoinSearch(rule analyzer.RuleFunc) analyzer.RuleFunc {
	return func(
		ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope,
		selector analyzer.RuleSelector, flags *sql.QueryFlags,
	) (sql.Node, transform.TreeIdentity, error) {
		pad := func(tree *plan.JoinNode) (sql.Node, transform.TreeIdentity, error) { return padJoin(ctx, tree) }
		padded, unchanged, err := transformJoinTrees(ctx, root, pad)
		if err != nil {
			return nil, transform.SameTree, err
		}

		planned, same, err := rule(ctx, a, padded, scope, selector, flags)
		if unchanged || err != nil {
			return planned, same, err
		}
		planned, _, err = transform.Node(ctx, planned, dropPlaceholder)
		return planned, transform.NewTree, err
	}
}

func padJoin(ctx *sql.Context, join *plan.JoinNode) (sql.Node, transform.TreeIdentity, error) {
	var graph joinGraph
	graph.collect(join)
	count := len(graph.tables)
	if count > maxJoinTables {
		err := sqlerr.TooManyTables.New("Too many tables: a join can have at most %d", maxJoinTables)
		return nil, transform.SameTree, err
	}
	if count <= alwaysSearchedTables || count >= writtenOrderTables || graph.isSearchable(ctx) {
		return join, transform.SameTree, nil
	}

	id := slices.Max(graph.tables)
	var padded sql.Node = join
	for range writtenOrderTables - count {
		id++
		table := plan.NewValueDerivedTable(ctx, plan.NewValues(nil), placeholderName).WithId(id)
		padded = plan.NewCrossJoin(ctx, padded, table)
	}
	return padded, transform.NewTree, nil
}

// placeholderName is a name that no real table can have.
const placeholderName = "\x00"

func isPlaceholder(node sql.Node) bool {
	table, isValues := node.(*plan.ValueDerivedTable)
	return isValues && table.Name() == placeholderName
}

func dropPlaceholder(_ *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	if join, isJoin := node.(*plan.JoinNode); isJoin && containsNode(join.Right(), isPlaceholder) {
		return join.Left(), transform.NewTree, nil
	}
	return node, transform.SameTree, nil
}

// joinGraph holds the tables and conditions of a tree of joins. A set of tables is a bit mask of their positions.
type joinGraph struct {
	tables     []sql.TableId
	conditions []sql.Expression
}

func (g *joinGraph) collect(node sql.Node) {
	if table, isTable := node.(plan.TableIdNode); isTable {
		g.tables = append(g.tables, table.Id())
		return
	}
	if join, isJoin := node.(*plan.JoinNode); isJoin && join.Filter != nil {
		g.conditions = append(g.conditions, join.Filter)
	}
	for _, child := range node.Children() {
		g.collect(child)
	}
}

// neighbours returns, for each table, the set of tables that it is compared with, directly or through a chain of
// equalities.
func (g *joinGraph) neighbours(ctx *sql.Context) []uint {
	// Columns that must be equal form an equivalence class. They all point to one set: the tables that they are in.
	classes := map[sql.ColumnId]*uint{}
	var linked []*uint
	for _, predicate := range expression.SplitConjunction(ctx, expression.JoinAnd(g.conditions...)) {
		tables := new(uint)
		linked = append(linked, tables)
		_, isEquality := predicate.(*expression.Equals)
		_, isNullSafe := predicate.(*expression.NullSafeEquals)
		sql.Inspect(ctx, predicate, func(_ *sql.Context, part sql.Expression) bool {
			column, isColumn := part.(*expression.GetField)
			if !isColumn {
				return true
			}
			if position := slices.Index(g.tables, column.TableId()); position >= 0 {
				*tables |= 1 << position
			}
			if isEquality || isNullSafe {
				mergeClass(classes, column.Id(), tables)
			}
			return true
		})
	}

	neighbours := make([]uint, len(g.tables))
	for _, tables := range linked {
		for position := range neighbours {
			if *tables&(1<<position) != 0 {
				neighbours[position] |= *tables
			}
		}
	}
	return neighbours
}

// mergeClass moves a column, and all the columns that are equal to it, into another equivalence class.
func mergeClass(classes map[sql.ColumnId]*uint, column sql.ColumnId, into *uint) {
	if old := classes[column]; old != nil {
		*into |= *old
		for member, class := range classes {
			if class == old {
				classes[member] = into
			}
		}
	}
	classes[column] = into
}

// isSearchable estimates the work of the join planner. It counts the ways to split each connected set of tables into
// two connected sets.
func (g *joinGraph) isSearchable(ctx *sql.Context) bool {
	if len(g.tables) > maxSearchedTables {
		return false
	}

	neighbours := g.neighbours(ctx)
	connected := make([]bool, 1<<len(g.tables))
	pairs := 0
	for set := uint(1); set < uint(len(connected)); set++ {
		// A set is connected if it is one table, or a connected set plus a neighbour of that.
		connected[set] = bits.OnesCount(set) == 1
		for position, adjacent := range neighbours {
			rest := set &^ (1 << position)
			connected[set] = connected[set] || rest != set && connected[rest] && adjacent&rest != 0
		}

		// Visit each subset that has the highest table of the set, so that each split counts once.
		for part := (set - 1) & set; connected[set] && part > set/2; part = (part - 1) & set {
			if connected[part] && connected[set&^part] {
				pairs++
			}
		}
		if pairs > maxSearchedPairs {
			return false
		}
	}
	return true
}

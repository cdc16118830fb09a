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

// The engine tries every order of a join of up to 15 tables, and cannot be stopped meanwhile. For tables that share a
// key, that takes minutes and gigabytes. A larger join keeps the order in which it is written.
const (
	// maxJoinTables is the most tables that the engine can number.
	maxJoinTables = 64
	// writtenOrderTables is the least tables for which the engine keeps the written order.
	writtenOrderTables = 16
	// The orders of a join are tried if it has at most alwaysSearchedTables, or else at most maxSearchedTables and
	// maxSearchedPairs pairs of subsets that its conditions connect.
	alwaysSearchedTables = 7
	maxSearchedTables    = 13
	maxSearchedPairs     = 10_000
)

// boundingSearch makes the engine keep the written order of a join whose search would be too long. It shows the rule
// that join with enough placeholder tables added, and takes them out again.
func boundingSearch(rule analyzer.RuleFunc) analyzer.RuleFunc {
	return func(
		ctx *sql.Context, a *analyzer.Analyzer, root sql.Node, scope *plan.Scope,
		selector analyzer.RuleSelector, flags *sql.QueryFlags,
	) (sql.Node, transform.TreeIdentity, error) {
		padded, unchanged, err := padJoins(ctx, root)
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

func padJoins(ctx *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	if sql.IsOpaque(node) {
		return node, transform.SameTree, nil
	}
	if join, isJoin := node.(*plan.JoinNode); isJoin {
		return padJoin(ctx, join)
	}
	children := node.Children()
	same := transform.SameTree
	for i, child := range children {
		changed, unchanged, err := padJoins(ctx, child)
		if err != nil {
			return nil, transform.SameTree, err
		}
		if !unchanged {
			children = slices.Clone(children)
			children[i], same = changed, transform.NewTree
		}
	}
	if same {
		return node, same, nil
	}
	node, err := node.WithChildren(ctx, children...)
	return node, same, err
}

func padJoin(ctx *sql.Context, join *plan.JoinNode) (sql.Node, transform.TreeIdentity, error) {
	var graph joinGraph
	graph.collect(ctx, join)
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

// placeholderName is one that no table of a user's can have.
const placeholderName = "\x00"

func dropPlaceholder(_ *sql.Context, node sql.Node) (sql.Node, transform.TreeIdentity, error) {
	join, isJoin := node.(*plan.JoinNode)
	if isJoin && contains(join.Right(), func(under sql.Node) bool {
		table, isValues := under.(*plan.ValueDerivedTable)
		return isValues && table.Name() == placeholderName
	}) {
		return join.Left(), transform.NewTree, nil
	}
	return node, transform.SameTree, nil
}

// joinGraph is the tables of a tree of joins, and its conditions. A set of tables is a mask of their positions.
type joinGraph struct {
	tables     []sql.TableId
	conditions []sql.Expression
}

func (g *joinGraph) collect(ctx *sql.Context, node sql.Node) {
	if table, isTable := node.(plan.TableIdNode); isTable {
		g.tables = append(g.tables, table.Id())
		return
	}
	if join, isJoin := node.(*plan.JoinNode); isJoin && join.Filter != nil {
		g.conditions = append(g.conditions, join.Filter)
	}
	for _, child := range node.Children() {
		g.collect(ctx, child)
	}
}

// neighbours returns the set that each table is compared with, directly or through a chain of equalities.
func (g *joinGraph) neighbours(ctx *sql.Context) []uint {
	// classes holds, for each column in an equality, the set of tables that have a column equal to it.
	classes := map[sql.ColumnId]*uint{}
	var linked []*uint
	for _, test := range expression.SplitConjunction(ctx, expression.JoinAnd(g.conditions...)) {
		tables := new(uint)
		linked = append(linked, tables)
		_, isEquality := test.(*expression.Equals)
		_, isNullSafe := test.(*expression.NullSafeEquals)
		sql.Inspect(ctx, test, func(_ *sql.Context, part sql.Expression) bool {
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

// mergeClass moves a column, and all that are equal to it, into a class.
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

func (g *joinGraph) isSearchable(ctx *sql.Context) bool {
	if len(g.tables) > maxSearchedTables {
		return false
	}
	neighbours := g.neighbours(ctx)
	connected := make([]bool, 1<<len(g.tables))
	pairs := 0
	for set := uint(1); set < uint(len(connected)); set++ {
		connected[set] = bits.OnesCount(set) == 1
		for position, adjacent := range neighbours {
			rest := set &^ (1 << position)
			connected[set] = connected[set] || rest != set && connected[rest] && adjacent&rest != 0
		}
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

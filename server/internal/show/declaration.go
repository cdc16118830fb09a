package show

import (
	"cmp"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/access"
	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
)

// Declarations runs SHOW RULES, SHOW GRANULARITIES, SHOW CREATE RULE or SHOW CREATE GRANULARITY.
func (r Runner) Declarations(ctx *sql.Context, d *syntax.Declaration) error {
	database := catalog.Named(cmp.Or(d.Database, ctx.GetCurrentDatabase()))
	if err := r.Access.CheckReadDeclarations(ctx, database.Name()); err != nil {
		return err
	}

	list := listGranularities
	if d.Rule != nil {
		list = listRules
	}
	columns, rows, err := list(ctx, database, d)
	if err != nil {
		return err
	}
	sortByName(rows)
	return reply.SendRows(ctx, r.Result, columns, rows)
}

func listRules(ctx *sql.Context, database catalog.Database, d *syntax.Declaration) (sql.Schema, []sql.Row, error) {
	if d.Action == syntax.ShowCreate {
		rule, err := database.Rule(ctx, d.Rule.Name)
		create := &syntax.Declaration{Rule: &rule}
		return textColumns("Rule", "Create Rule"), []sql.Row{{rule.Name, create.String()}}, err
	}

	rules, err := database.Rules(ctx)
	var rows []sql.Row
	for _, rule := range rules {
		rows = append(rows, sql.Row{rule.Name, yesOrNo(!rule.NotEnforced), rule.Query})
	}
	return textColumns("Rule", "Enforced", "Query"), rows, err
}

func listGranularities(
	ctx *sql.Context, database catalog.Database, d *syntax.Declaration,
) (sql.Schema, []sql.Row, error) {
	if d.Action == syntax.ShowCreate {
		found, err := database.Granularity(ctx, d.Granularity.Name)
		if err != nil {
			return nil, nil, err
		}
		create := &syntax.Declaration{Granularity: &found}
		return textColumns("Granularity", "Create Granularity"), []sql.Row{{found.Name, create.String()}}, nil
	}

	defined, err := database.Granularities(ctx)
	var rows []sql.Row
	for _, g := range defined {
		rows = append(rows, sql.Row{g.Name, g.String()})
	}
	for _, name := range granularity.CalendarNames() {
		rows = append(rows, sql.Row{name, "built in"})
	}
	return textColumns("Granularity", "Definition"), rows, err
}

// dumpComments returns the comments that follow SHOW CREATE TABLE, so that restoring a dump also restores the table's
// granularities and rules. It returns none if the user may not see those.
func dumpComments(ctx *sql.Context, control *access.Control, table *catalog.Table) (comments []string, _ error) {
	database := table.Schema(ctx)[0].DatabaseSource
	if control.CheckReadDeclarations(ctx, database) != nil {
		return nil, nil
	}

	granularities, err := table.Granularities(ctx)
	if err != nil {
		return nil, err
	}
	for _, g := range granularities {
		comments = append(comments, syntax.DumpComment(&syntax.Declaration{Granularity: &g}))
	}

	rules, err := table.Rules(ctx)
	for _, rule := range rules {
		comments = append(comments, syntax.DumpComment(&syntax.Declaration{Rule: &rule}))
	}
	return comments, err
}

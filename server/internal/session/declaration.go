package session

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
	"github.com/meanwhiledb/meanwhile/tcsp/granularity"
)

// Calendar implements [timefact.Session].
func (s *Session) Calendar(ctx *sql.Context, database string) (*timefact.Calendar, error) {
	tx, err := s.Tx(ctx)
	if err != nil {
		return nil, err
	}
	return tx.Calendar(database)
}

// runDeclaration runs a statement about rules or granularities.
func (s *Session) runDeclaration(ctx *sql.Context, d *syntax.Declaration, result Result) error {
	database := catalog.Named(cmp.Or(d.Database, s.GetCurrentDatabase()))
	s.ClearWarnings()
	if d.Action == syntax.ShowCreate || d.Action == syntax.ShowAll {
		return s.showDeclared(ctx, database, d, result)
	}
	err := s.declare(ctx, database, d)
	if d.Optional && (sqlerr.AlreadyExists.Is(err) || sqlerr.DoesNotExist.Is(err)) {
		ctx.Warn(sql.CastSQLError(err).Num, "%s", sql.CastSQLError(err).Message)
	} else if err != nil {
		return err
	}
	return succeed(ctx, result, nil)
}

func (s *Session) declare(ctx *sql.Context, database catalog.Database, d *syntax.Declaration) error {
	if err := s.requireOnDatabase(ctx, database.Name(), sql.PrivilegeType_Alter); err != nil {
		return err
	}
	switch {
	case d.Rule == nil && d.Action == syntax.Drop:
		return database.DropGranularity(ctx, d.Granularity.Name)
	case d.Rule == nil:
		return database.SaveGranularity(ctx, *d.Granularity, d.Replaces)
	case d.Action == syntax.Drop:
		return database.DropRule(ctx, d.Rule.Name)
	case d.Action == syntax.Alter:
		rule, err := database.Rule(ctx, d.Rule.Name)
		if rule.NotEnforced = d.Rule.NotEnforced; err != nil {
			return err
		}
		return database.SaveRule(ctx, rule, true)
	}
	if other := slices.IndexFunc(d.Qualifiers, func(q string) bool { return !strings.EqualFold(q, database.Name()) }); other >= 0 {
		return sqlerr.Unsupported.New("A rule cannot span databases '%s' and '%s'", database.Name(), sqlerr.Excerpt(d.Qualifiers[other]))
	}
	return database.SaveRule(ctx, *d.Rule, d.Replaces)
}

// requireOnDatabase requires one of the privileges on a whole database.
func (s *Session) requireOnDatabase(ctx *sql.Context, database string, privileges ...sql.PrivilegeType) error {
	if database == "" {
		return sql.ErrNoDatabaseSelected.New()
	} else if !slices.ContainsFunc(privileges, func(p sql.PrivilegeType) bool { return s.May(ctx, p, database, "") }) {
		return sqlerr.AccessDeniedToDatabase.New("Access denied for user '%s' to the rules and granularities of database '%s': that takes %s on the database",
			s.Client().User, sqlerr.Excerpt(database), privileges[0])
	}
	return nil
}

func (s *Session) showDeclared(ctx *sql.Context, database catalog.Database, d *syntax.Declaration, result Result) error {
	if err := s.requireOnDatabase(ctx, database.Name(), sql.PrivilegeType_Select, sql.PrivilegeType_Alter); err != nil {
		return err
	}
	show := showGranularities
	if d.Rule != nil {
		show = showRules
	}
	columns, rows, err := show(ctx, database, d)
	if err != nil {
		return err
	}
	slices.SortFunc(rows, func(a, b sql.Row) int { return cmp.Compare(a[0].(string), b[0].(string)) })
	return deliver(ctx, columns, sql.RowsToRowIter(rows...), result)
}

func showRules(ctx *sql.Context, database catalog.Database, d *syntax.Declaration) (_ sql.Schema, rows []sql.Row, _ error) {
	if d.Action == syntax.ShowCreate {
		rule, err := database.Rule(ctx, d.Rule.Name)
		return textColumns("Rule", "Create Rule"), []sql.Row{{rule.Name, (&syntax.Declaration{Rule: &rule}).String()}}, err
	}
	rules, err := database.Rules(ctx)
	for _, rule := range rules {
		rows = append(rows, sql.Row{rule.Name, yesOrNo(!rule.NotEnforced), rule.Query})
	}
	return textColumns("Rule", "Enforced", "Query"), rows, err
}

func showGranularities(ctx *sql.Context, database catalog.Database, d *syntax.Declaration) (_ sql.Schema, rows []sql.Row, _ error) {
	if d.Action == syntax.ShowCreate {
		g, err := database.Granularity(ctx, d.Granularity.Name)
		if err != nil {
			return nil, nil, err
		}
		return textColumns("Granularity", "Create Granularity"), []sql.Row{{g.Name, (&syntax.Declaration{Granularity: &g}).String()}}, nil
	}
	defined, err := database.Granularities(ctx)
	for _, g := range defined {
		rows = append(rows, sql.Row{g.Name, g.String()})
	}
	for _, name := range granularity.CalendarNames() {
		rows = append(rows, sql.Row{name, "built in"})
	}
	return textColumns("Granularity", "Definition"), rows, err
}

// carriedWith returns the comments in which a dump carries a table's granularities and rules, if the user may see those.
func carriedWith(ctx *sql.Context, table *catalog.Table) (comments []string, _ error) {
	if s, ours := ctx.Session.(*Session); !ours || s.requireOnDatabase(ctx, table.Schema(ctx)[0].DatabaseSource, sql.PrivilegeType_Select, sql.PrivilegeType_Alter) != nil {
		return nil, nil
	}
	granularities, err := table.Granularities(ctx)
	if err != nil {
		return nil, err
	}
	for _, g := range granularities {
		comments = append(comments, syntax.Carry(&syntax.Declaration{Granularity: &g}))
	}
	rules, err := table.Rules(ctx)
	for _, rule := range rules {
		comments = append(comments, syntax.Carry(&syntax.Declaration{Rule: &rule}))
	}
	return comments, err
}

func textColumns(names ...string) (columns sql.Schema) {
	for _, name := range names {
		columns = append(columns, &sql.Column{Name: name, Type: types.LongText})
	}
	return columns
}

func yesOrNo(yes bool) string {
	if yes {
		return "YES"
	}
	return "NO"
}

package session

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// onRules runs a statement about rules.
func (s *Session) onRules(ctx *sql.Context, statement *syntax.RuleStatement, result Result) error {
	name := cmp.Or(statement.Database, s.GetCurrentDatabase())
	s.ClearWarnings()
	if statement.Action == syntax.ShowRule || statement.Action == syntax.ShowRules {
		return s.showRules(ctx, name, statement, result)
	} else if err := s.requireOnDatabase(ctx, name, sql.PrivilegeType_Alter); err != nil {
		return err
	}
	err := changeRule(ctx, catalog.Named(name), statement)
	if statement.Optional && (sqlerr.AlreadyExists.Is(err) || sqlerr.DoesNotExist.Is(err)) {
		ctx.Warn(sql.CastSQLError(err).Num, "%s", sql.CastSQLError(err).Message)
	} else if err != nil {
		return err
	}
	return succeed(ctx, result, nil)
}

func changeRule(ctx *sql.Context, database catalog.Database, statement *syntax.RuleStatement) error {
	if statement.Action == syntax.DropRule {
		return database.DropRule(ctx, statement.Name)
	} else if statement.Action == syntax.AlterRule {
		rule, err := database.Rule(ctx, statement.Name)
		if rule.NotEnforced = statement.NotEnforced; err != nil {
			return err
		}
		return database.SaveRule(ctx, rule, true)
	} else if other := slices.IndexFunc(statement.Qualifiers, func(q string) bool { return !strings.EqualFold(q, database.Name()) }); other >= 0 {
		return sqlerr.Unsupported.New("A rule cannot span databases '%s' and '%s'", database.Name(), sqlerr.Excerpt(statement.Qualifiers[other]))
	}
	return database.SaveRule(ctx, statement.Rule, statement.Replaces)
}

// requireOnDatabase requires one of the privileges on a whole database.
func (s *Session) requireOnDatabase(ctx *sql.Context, database string, privileges ...sql.PrivilegeType) error {
	if database == "" {
		return sql.ErrNoDatabaseSelected.New()
	} else if !slices.ContainsFunc(privileges, func(p sql.PrivilegeType) bool { return s.May(ctx, p, database, "") }) {
		return sqlerr.AccessDeniedToDatabase.New("Access denied for user '%s' to the rules of database '%s': that takes %s on the database",
			s.Client().User, sqlerr.Excerpt(database), privileges[0])
	}
	return nil
}

func (s *Session) showRules(ctx *sql.Context, database string, statement *syntax.RuleStatement, result Result) error {
	if err := s.requireOnDatabase(ctx, database, sql.PrivilegeType_Select, sql.PrivilegeType_Alter); err != nil {
		return err
	} else if statement.Action == syntax.ShowRule {
		rule, err := catalog.Named(database).Rule(ctx, statement.Name)
		if err != nil {
			return err
		}
		text := "CREATE RULE " + formatter{}.QuoteIdentifier(rule.Name) + enforcement(rule.NotEnforced) + " AS " + rule.Query
		return deliver(ctx, textColumns("Rule", "Create Rule"), sql.RowsToRowIter(sql.Row{rule.Name, text}), result)
	}
	rules, err := catalog.Named(database).Rules(ctx)
	if err != nil {
		return err
	}
	var rows []sql.Row
	for _, rule := range rules {
		rows = append(rows, sql.Row{rule.Name, yesOrNo(!rule.NotEnforced), rule.Query})
	}
	slices.SortFunc(rows, func(a, b sql.Row) int { return cmp.Compare(a[0].(string), b[0].(string)) })
	return deliver(ctx, textColumns("Rule", "Enforced", "Query"), sql.RowsToRowIter(rows...), result)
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

func enforcement(notEnforced bool) string {
	if notEnforced {
		return " NOT ENFORCED"
	}
	return ""
}

package ddl

import (
	"cmp"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// Declare creates, alters or drops a rule or a granularity.
func (r Runner) Declare(ctx *sql.Context, d *syntax.Declaration) error {
	database := catalog.Named(cmp.Or(d.Database, ctx.GetCurrentDatabase()))
	err := r.applyDeclaration(ctx, database, d)
	if d.Optional && (sqlerr.AlreadyExists.Is(err) || sqlerr.DoesNotExist.Is(err)) {
		warning := sql.CastSQLError(err)
		ctx.Warn(warning.Num, "%s", warning.Message)
	} else if err != nil {
		return err
	}
	return reply.OK(ctx, r.Result, nil)
}

func (r Runner) applyDeclaration(ctx *sql.Context, database catalog.Database, d *syntax.Declaration) error {
	if err := r.Access.CheckChangeDeclarations(ctx, database.Name()); err != nil {
		return err
	}

	switch {
	case d.Rule == nil && d.Action == syntax.Drop:
		return database.DropGranularity(ctx, d.Granularity.Name)
	case d.Rule == nil:
		return database.SaveGranularity(ctx, *d.Granularity, d.OrReplace)
	case d.Action == syntax.Drop:
		return database.DropRule(ctx, d.Rule.Name)
	case d.Action == syntax.Alter:
		rule, err := database.Rule(ctx, d.Rule.Name)
		if err != nil {
			return err
		}
		rule.NotEnforced = d.Rule.NotEnforced
		return database.SaveRule(ctx, rule, true)
	}

	for _, qualifier := range d.Qualifiers {
		if !strings.EqualFold(qualifier, database.Name()) {
			return sqlerr.Unsupported.New("A rule cannot span databases '%s' and '%s'",
				database.Name(), sqlerr.Excerpt(qualifier))
		}
	}
	return database.SaveRule(ctx, *d.Rule, d.OrReplace)
}

package globals

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/compat"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Startup holds the checked values that a server's configuration gives to global variables.
type Startup struct {
	given values
	log   *slog.Logger
}

// NewStartup checks assignments of the form NAME=VALUE, of which the later win. It changes no variable.
func NewStartup(assignments []string, log *slog.Logger) (Startup, error) {
	given := values{}
	for _, assignment := range assignments {
		name, text, hasValue := strings.Cut(assignment, "=")
		if !hasValue || name == "" {
			return Startup{}, fmt.Errorf("cannot set %q: write NAME=VALUE", sqlerr.Excerpt(assignment))
		}
		checked, err := parse(name, text, log)
		if err != nil {
			return Startup{}, fmt.Errorf("cannot set %q: %w", sqlerr.Excerpt(assignment), err)
		}
		maps.Copy(given, checked)
	}
	return Startup{given: given, log: log}, nil
}

// Apply sets the variables that are persisted in a store, and those of the configuration, which win. It logs and skips
// a persisted value that is refused or damaged.
func (s Startup) Apply(ctx context.Context, store *catalog.Store) error {
	stored, err := store.Settings(ctx)
	if errors.Is(err, storage.ErrDamaged) {
		s.log.Warn("cannot read all persisted variables", "error", err)
	} else if err != nil {
		return fmt.Errorf("cannot read the persisted variables: %w", err)
	}

	// In this order a character set comes before its collation, which it would otherwise reset.
	all := values{}
	for _, name := range slices.Sorted(maps.Keys(stored)) {
		checked, err := parse(name, stored[name], s.log)
		if err != nil {
			s.log.Warn("skipping a persisted variable; RESET PERSIST removes it", "variable", name, "error", err)
			continue
		}
		maps.Copy(all, checked)
	}
	maps.Copy(all, s.given)
	return all.apply()
}

// parse checks the text of a variable's value, and logs any warnings. It returns the value, together with that of any
// linked variable.
func parse(name, text string, log *slog.Logger) (values, error) {
	ctx := sql.NewEmptyContext()
	target := expression.NewSystemVar(name, sql.GetMysqlScope(sql.SystemVariableScope_Global), "")
	set := plan.NewSet([]sql.Expression{expression.NewSetField(target, literal(ctx, target.Type(ctx), text))})

	changes := pendingChanges{running: values{}}
	builder := rowexec.NewBuilder(nil, sql.EngineOverrides{})
	if _, err := builder.Build(ctx, redirect(set, changes.add), nil); err != nil {
		oneLine := strings.ReplaceAll(compat.MySQLError(err).Message, "\n", `\n`)
		return nil, errors.New(oneLine)
	}
	for _, warning := range ctx.Warnings() {
		log.Warn("a global variable was set with a warning", "variable", name, "warning", warning.Message)
	}
	return changes.running, nil
}

// literal returns a text as a string, or as a whole number if the variable's type does not take the string.
func literal(ctx *sql.Context, typ sql.Type, text string) sql.Expression {
	_, _, refusal := typ.Convert(ctx, text)
	if number, err := strconv.ParseUint(text, 10, 64); err == nil && refusal != nil {
		return expression.NewLiteral(number, types.Uint64)
	}
	return expression.NewLiteral(text, types.LongText)
}

package catalog

import (
	"runtime"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// The engine plans a view anew for each use, so a few views that each read the last twice would never be planned.
const (
	maxViewDepth = 100
	maxViewUses  = 10_000
)

// viewParser is a session that can say what a view reads.
type viewParser interface {
	// EachSource visits each table or view that a view names, with the number of its uses. The database is empty
	// where none is written.
	EachSource(view sql.ViewDefinition, visit func(database, name string, uses int) error) error
}

// viewName is in lower case.
type viewName struct{ database, name string }

func newViewName(database, name string) viewName {
	return viewName{strings.ToLower(database), strings.ToLower(name)}
}

// expansion is what a view becomes when every view in it is replaced by its query.
type expansion struct{ depth, uses int }

// viewWalk follows the views that one view reads.
type viewWalk struct {
	tx     *Tx
	parser viewParser
	root   viewName
	// visited holds nil for a view that the walk is still inside.
	visited map[viewName]*expansion
}

// checkView refuses a view that reads itself, or that expands beyond the limits.
func (tx *Tx) checkView(database string, view sql.ViewDefinition) error {
	parser, parses := tx.session.(viewParser)
	if !parses {
		return nil
	}
	walk := viewWalk{tx, parser, newViewName(database, view.Name), map[viewName]*expansion{}}
	_, err := walk.expand(walk.root, view, 1)
	return err
}

func (w viewWalk) expand(name viewName, view sql.ViewDefinition, level int) (expansion, error) {
	w.visited[name] = nil
	whole := expansion{depth: 1, uses: 1}
	err := w.parser.EachSource(view, func(database, source string, uses int) error {
		if database == "" {
			database = name.database
		}
		inner, err := w.source(newViewName(database, source), level+1)
		if err != nil {
			return err
		}
		whole.depth = max(whole.depth, inner.depth+1)
		whole.uses += uses * inner.uses
		if whole.depth > maxViewDepth || whole.uses > maxViewUses {
			return w.tooComplex()
		}
		return nil
	})
	w.visited[name] = &whole
	return whole, err
}

// source returns the zero expansion for what is not a view.
func (w viewWalk) source(name viewName, level int) (expansion, error) {
	if known, seen := w.visited[name]; seen {
		if known == nil {
			return expansion{}, recursiveView(w.root)
		}
		return *known, nil
	}
	database, err := w.tx.core.ExistingDatabase(name.database)
	if sql.ErrDatabaseNotFound.Is(err) {
		return expansion{}, nil
	}
	if err != nil {
		return expansion{}, err
	}
	view, isView := database.Routine(schema.ViewKind, name.name)
	if !isView {
		return expansion{}, nil
	}
	if level > maxViewDepth {
		return expansion{}, w.tooComplex()
	}
	return w.expand(name, asView(view), level)
}

func (w viewWalk) tooComplex() error {
	return sqlerr.TooDeep.New("The view `%s`.`%s` is too complex: the limits are %d levels of views, and %d uses of them",
		w.root.database, w.root.name, maxViewDepth, maxViewUses)
}

func recursiveView(view viewName) error {
	return sqlerr.ViewRecursion.New("`%s`.`%s` contains view recursion", view.database, view.name)
}

// checkNewView refuses a view that would take a table's name or close a cycle.
func (d Database) checkNewView(ctx *sql.Context, view sql.ViewDefinition) error {
	tx, database, err := d.open(ctx)
	if err != nil {
		return err
	}
	if database.Table(view.Name) != nil {
		return sql.ErrTableAlreadyExists.New(view.Name)
	}
	if _, exists := database.Routine(schema.ViewKind, view.Name); exists {
		return sql.ErrExistingView.New(d.name, view.Name)
	}
	if parser, parses := tx.session.(viewParser); parses {
		// As in MySQL, a view's own name means nothing in its query.
		err = parser.EachSource(view, func(database, name string, _ int) error {
			if strings.EqualFold(name, view.Name) && (database == "" || strings.EqualFold(database, d.name)) {
				return sqlerr.NoSuchTable.New("Table '%s.%s' doesn't exist", d.name, view.Name)
			}
			return nil
		})
	}
	if err != nil {
		return err
	}
	return tx.checkView(d.name, view)
}

// checkViewUse runs before the engine expands a view. A store of format 1 may hold a cycle.
func (d Database) checkViewUse(ctx *sql.Context, view sql.ViewDefinition) error {
	// A plan takes about this many bytes for each byte of its text.
	const planBytesPerByte = 200
	// The walk cannot see a cycle through a name that it takes for a recursive CTE and the engine does not. Such a
	// cycle must not overflow the stack, which would end the process.
	const maxStackFrames = 20_000
	if runtime.Callers(maxStackFrames, make([]uintptr, 1)) > 0 {
		return recursiveView(newViewName(d.name, view.Name))
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := budget.Hold(ctx, ctx, planBytesPerByte*len(view.CreateViewStatement)); err != nil {
		return err
	}
	tx, err := currentTx(ctx)
	if err != nil {
		return err
	}
	return tx.checkView(d.name, view)
}

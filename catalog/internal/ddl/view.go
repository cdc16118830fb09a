package ddl

import (
	"cmp"
	"runtime"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/budget"
)

// The SQL engine plans a view again for each use. Without limits, a few views that each read the previous one twice
// would take for ever to plan.
const (
	maxViewDepth = 100
	maxViewUses  = 10_000
)

// ViewParser says what a view reads. The functions here accept a nil one, and then skip the checks that need it.
type ViewParser interface {
	// EachSource visits each table or view that a view names, with the number of its uses. The database is empty
	// where none is written.
	EachSource(view sql.ViewDefinition, visit func(database, name string, uses int) error) error
}

// ViewDefinition returns a stored view in the form that the SQL engine uses.
func ViewDefinition(view schema.Routine) sql.ViewDefinition {
	return sql.ViewDefinition{
		Name: view.Name, TextDefinition: view.Query, CreateViewStatement: view.Statement, SqlMode: view.SQLMode,
	}
}

// CreateView saves a view. It refuses one whose name is taken, that closes a cycle, or that expands beyond the limits.
func CreateView(tx *txn.Tx, parser ViewParser, databaseName string, view schema.Routine) error {
	database, err := tx.ExistingDatabase(databaseName)
	if err != nil {
		return err
	}
	if database.Table(view.Name) != nil {
		return sql.ErrTableAlreadyExists.New(view.Name)
	}
	if _, exists := database.Routine(schema.ViewKind, view.Name); exists {
		return sql.ErrExistingView.New(databaseName, view.Name)
	}

	definition := ViewDefinition(view)
	if err := requireNoSelfReference(parser, databaseName, definition); err != nil {
		return err
	}
	if err := checkExpansion(tx, parser, databaseName, definition); err != nil {
		return err
	}
	return SaveRoutine(tx, databaseName, schema.ViewKind, view, nil)
}

// requireNoSelfReference gives MySQL's error for a new view that names itself: the name does not exist yet.
func requireNoSelfReference(parser ViewParser, databaseName string, view sql.ViewDefinition) error {
	if parser == nil {
		return nil
	}
	return parser.EachSource(view, func(database, name string, _ int) error {
		if strings.EqualFold(name, view.Name) && (database == "" || strings.EqualFold(database, databaseName)) {
			return sqlerr.NoSuchTable.New("Table '%s.%s' doesn't exist", databaseName, view.Name)
		}
		return nil
	})
}

// CheckViewUse must be called before the SQL engine expands a view, because a store of format 1 may hold a cycle of
// views. It also charges the plan to the statement's memory.
func CheckViewUse(ctx *sql.Context, tx *txn.Tx, parser ViewParser, databaseName string, view sql.ViewDefinition) error {
	// The walk cannot see a cycle through a name that it takes for a recursive CTE and the SQL engine does not. Such a
	// cycle must not overflow the stack, which would end the process.
	const maxStackFrames = 20_000
	if runtime.Callers(maxStackFrames, make([]uintptr, 1)) > 0 {
		return recursiveView(newViewName(databaseName, view.Name))
	}
	if err := ctx.Err(); err != nil {
		return err
	}

	// A plan takes about this many bytes for each byte of its text.
	const planBytesPerByte = 200
	if err := budget.Hold(ctx, ctx, planBytesPerByte*len(view.CreateViewStatement)); err != nil {
		return err
	}
	return checkExpansion(tx, parser, databaseName, view)
}

// checkExpansion refuses a view that reads itself through others, or that expands beyond the limits.
func checkExpansion(tx *txn.Tx, parser ViewParser, databaseName string, view sql.ViewDefinition) error {
	if parser == nil {
		return nil
	}
	root := newViewName(databaseName, view.Name)
	walk := viewWalk{tx: tx, parser: parser, root: root, visited: map[viewName]*expansion{}}
	_, err := walk.expand(root, view, 1)
	return err
}

// viewName is in lower case.
type viewName struct{ database, name string }

func newViewName(database, name string) viewName {
	return viewName{strings.ToLower(database), strings.ToLower(name)}
}

// expansion measures what a view becomes when every view in it is replaced by its query.
type expansion struct{ depth, uses int }

// viewWalk is a depth-first search through the views that one view reads.
type viewWalk struct {
	tx     *txn.Tx
	parser ViewParser
	root   viewName
	// visited holds nil for a view that the walk is still inside.
	visited map[viewName]*expansion
}

func (w viewWalk) expand(name viewName, view sql.ViewDefinition, level int) (expansion, error) {
	w.visited[name] = nil
	whole := expansion{depth: 1, uses: 1}
	err := w.parser.EachSource(view, func(database, source string, uses int) error {
		inner, err := w.expandSource(newViewName(cmp.Or(database, name.database), source), level+1)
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

// expandSource expands a name that a view reads. It returns the zero value if that is not a view.
func (w viewWalk) expandSource(name viewName, level int) (expansion, error) {
	if known, seen := w.visited[name]; seen {
		if known == nil {
			return expansion{}, recursiveView(w.root)
		}
		return *known, nil
	}

	database, err := w.tx.Database(name.database)
	if database == nil || err != nil {
		return expansion{}, err
	}
	view, isView := database.Routine(schema.ViewKind, name.name)
	if !isView {
		return expansion{}, nil
	}
	if level > maxViewDepth {
		return expansion{}, w.tooComplex()
	}
	return w.expand(name, ViewDefinition(view), level)
}

func (w viewWalk) tooComplex() error {
	return sqlerr.TooDeep.New(
		"The view `%s`.`%s` is too complex: the limits are %d levels of views, and %d uses of them",
		w.root.database, w.root.name, maxViewDepth, maxViewUses)
}

func recursiveView(view viewName) error {
	return sqlerr.ViewRecursion.New("`%s`.`%s` contains view recursion", view.database, view.name)
}

package session

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/reply"
	"github.com/meanwhiledb/meanwhile/server/internal/safeupdate"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// modes are the variables, and the flags of sql_mode, that the session applies because the SQL engine does not.
type modes struct {
	// literalBackslashes is NO_BACKSLASH_ESCAPES.
	literalBackslashes  bool
	divisionByZeroFails bool
	safeUpdates         bool
	notes               bool
	// selectLimit is the most rows that a SELECT without LIMIT returns.
	selectLimit uint64
	// chains and releases come from completion_type. They say what a plain COMMIT or ROLLBACK does next.
	chains, releases bool
	// fixedTime is the time that SET timestamp chose, or zero.
	fixedTime time.Time
}

func (s *Session) readModes(ctx *sql.Context) modes {
	mode := sql.LoadSqlMode(ctx)
	checksDivision := mode.ModeEnabled(sql.ErrorForDivisionByZero) || mode.ModeEnabled(sql.Traditional)
	completion := readVariable[string](ctx, "completion_type")
	read := modes{
		literalBackslashes:  mode.ModeEnabled(sql.NoBackslashEscapes),
		divisionByZeroFails: checksDivision && mode.Strict(),
		safeUpdates:         readVariable[int8](ctx, "sql_safe_updates") == 1,
		notes:               readVariable[int8](ctx, "sql_notes") == 1,
		selectLimit:         readVariable[uint64](ctx, "sql_select_limit"),
		chains:              completion == "CHAIN",
		releases:            completion == "RELEASE",
	}

	fixed, _ := s.BaseSession.GetSessionVariable(ctx, "timestamp") // The variable always exists.
	if seconds, _ := fixed.(float64); seconds > 0 {
		read.fixedTime = time.UnixMicro(int64(math.Round(seconds * 1e6)))
	}
	return read
}

// IgnoresVariable implements [syntax.Session].
func (*Session) IgnoresVariable(name string) bool {
	_, _, exists := sql.SystemVariables.GetGlobal(name)
	return exists && name != "sql_mode" && !isHonoured(name) && !slices.Contains(fixedVariables, name)
}

// dispatchUnderModes runs a statement, with the checks and limits that the session's modes ask for.
func (s *Session) dispatchUnderModes(ctx *sql.Context, f *frame) error {
	modes := s.settings(ctx).modes
	tree := s.executedTree(f.tree)
	if modes.safeUpdates {
		if err := safeupdate.Check(ctx, tree); err != nil {
			return err
		}
	}
	if modes.selectLimit != math.MaxUint64 && f.outer == nil {
		whole := f.result
		f.result = reply.Limit(whole, tree, modes.selectLimit)
		defer func() { f.result = whole }()
	}

	if modes.literalBackslashes && syntax.StoresText(tree) {
		return s.dispatchWithEscapes(ctx, f)
	}
	if err := s.dispatch(ctx, f); err != nil {
		return err
	}
	if modes.divisionByZeroFails && writesStrictly(tree) {
		return s.failOnDivisionByZero()
	}
	return nil
}

// dispatchWithEscapes turns NO_BACKSLASH_ESCAPES off while a statement stores its own text. The parser has escaped the
// backslashes in that text, so the mode that is stored beside it must not have the flag.
func (s *Session) dispatchWithEscapes(ctx *sql.Context, f *frame) (err error) {
	const name = "sql_mode"
	before := readVariable[string](ctx, name)
	isRemoved := func(flag string) bool { return flag == sql.NoBackslashEscapes }
	flags := slices.DeleteFunc(strings.Split(before, ","), isRemoved)
	if err := s.SetSessionVariable(ctx, name, strings.Join(flags, ",")); err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, s.SetSessionVariable(ctx, name, before)) }()
	return s.dispatch(ctx, f)
}

// writesStrictly reports whether a statement writes rows without IGNORE.
func writesStrictly(tree ast.Statement) bool {
	switch tree := tree.(type) {
	case *ast.Insert:
		return tree.Ignore == ""
	case *ast.Update:
		return tree.Ignore == ""
	case *ast.DDL:
		return tree.OptSelect != nil
	}
	return false
}

// failOnDivisionByZero turns the SQL engine's warning about a division by zero into an error.
func (s *Session) failOnDivisionByZero() error {
	failure := sqlerr.DivisionByZero.New("Division by 0")
	if slices.ContainsFunc(s.Warnings(), func(warning *sql.Warning) bool { return warning.Code == failure.Num }) {
		return failure
	}
	return nil
}

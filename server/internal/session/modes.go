package session

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/syntax"
)

// modes are the variables, and the flags of sql_mode, that the session applies because the engine does not.
type modes struct {
	literalBackslashes  bool
	divisionByZeroFails bool
	safeUpdates         bool
	notes               bool
	// selectLimit is the most rows that a SELECT without LIMIT returns.
	selectLimit uint64
	// chains and releases are what a plain COMMIT or ROLLBACK does next.
	chains, releases bool
	// clock is the time that SET timestamp fixed, or zero.
	clock time.Time
}

func (s *Session) readModes(ctx *sql.Context) modes {
	mode := sql.LoadSqlMode(ctx)
	checksDivision := mode.ModeEnabled(sql.ErrorForDivisionByZero) || mode.ModeEnabled(sql.Traditional)
	completion := variable[string](ctx, "completion_type")
	read := modes{
		literalBackslashes:  mode.ModeEnabled(sql.NoBackslashEscapes),
		divisionByZeroFails: checksDivision && mode.Strict(),
		safeUpdates:         variable[int8](ctx, "sql_safe_updates") == 1,
		notes:               variable[int8](ctx, "sql_notes") == 1,
		selectLimit:         variable[uint64](ctx, "sql_select_limit"),
		chains:              completion == "CHAIN",
		releases:            completion == "RELEASE",
	}
	fixed, _ := s.BaseSession.GetSessionVariable(ctx, "timestamp") // The variable always exists.
	if seconds, _ := fixed.(float64); seconds > 0 {
		read.clock = time.UnixMicro(int64(math.Round(seconds * 1e6)))
	}
	return read
}

// performUnderModes runs a statement within a transaction, under the session's modes.
func (s *Session) performUnderModes(ctx *sql.Context, f *frame) error {
	modes := s.settings(ctx).modes
	tree := s.executedTree(f.tree)
	if modes.safeUpdates {
		if err := s.checkSafeUpdate(ctx, tree); err != nil {
			return err
		}
	}
	if modes.selectLimit != math.MaxUint64 && f.outer == nil {
		whole := f.result
		f.result = limitResult(whole, tree, modes.selectLimit)
		defer func() { f.result = whole }()
	}
	if modes.literalBackslashes && syntax.StoresText(tree) {
		return s.performWithEscapes(ctx, f)
	}
	if err := s.perform(ctx, f); err != nil {
		return err
	}
	if modes.divisionByZeroFails && writesStrictly(tree) {
		return s.failOnDivisionByZero()
	}
	return nil
}

// performWithEscapes turns NO_BACKSLASH_ESCAPES off while a statement stores its text. The parser has escaped the
// backslashes in that text, and the mode that is stored beside it must say so.
func (s *Session) performWithEscapes(ctx *sql.Context, f *frame) (err error) {
	const name = "sql_mode"
	before := variable[string](ctx, name)
	flags := slices.DeleteFunc(strings.Split(before, ","), func(flag string) bool { return flag == sql.NoBackslashEscapes })
	if err := s.SetSessionVariable(ctx, name, strings.Join(flags, ",")); err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, s.SetSessionVariable(ctx, name, before)) }()
	return s.perform(ctx, f)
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

// failOnDivisionByZero makes an error of the warning that the engine gave the statement.
func (s *Session) failOnDivisionByZero() error {
	failure := sqlerr.DivisionByZero.New("Division by 0")
	if slices.ContainsFunc(s.Warnings(), func(warning *sql.Warning) bool { return warning.Code == failure.Num }) {
		return failure
	}
	return nil
}

// limitedResult passes on only the first rows of a result.
type limitedResult struct {
	Result
	remaining uint64
	// countsAll is set if the query must run to its end for FOUND_ROWS.
	countsAll bool
}

// limitResult applies sql_select_limit, which concerns only a query without a LIMIT of its own.
func limitResult(result Result, tree ast.Statement, limit uint64) Result {
	switch query := tree.(type) {
	case *ast.Select:
		if query.Limit == nil && query.Into == nil {
			return &limitedResult{Result: result, remaining: limit, countsAll: query.QueryOpts.SQLCalcFoundRows}
		}
	case *ast.SetOp:
		if query.Limit == nil && query.Into == nil {
			return &limitedResult{Result: result, remaining: limit}
		}
	}
	return result
}

// Add implements [Result].
func (r *limitedResult) Add(ctx *sql.Context, row sql.Row) error {
	if r.remaining > 0 {
		r.remaining--
		return r.Result.Add(ctx, row)
	}
	if r.countsAll {
		return nil
	}
	return errResultFull
}

// errResultFull tells the sender of rows to stop.
var errResultFull = errors.New("the result takes no more rows")

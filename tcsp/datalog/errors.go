package datalog

import (
	"errors"
	"fmt"
)

// The kinds of failure, for [errors.Is]. Errors of a [Database] and of the context pass through.
var (
	// ErrSyntax also covers a clause that is not range-restricted, a predicate with two arities, and a token that is
	// used as data.
	ErrSyntax        = errors.New("the program or the goal is malformed")
	ErrNoPredicate   = errors.New("a predicate has neither clauses nor a table")
	ErrNoUnknown     = errors.New("an unknown is neither stored nor introduced by a head")
	ErrValue         = errors.New("a value is no time, or cannot be added or compared")
	ErrContradiction = errors.New("the constraints contradict each other")
	// ErrLimit means that the answers need a deeper token, more facts or more text than is allowed.
	ErrLimit = errors.New("the program passes a limit")
)

// failure is an error with its own message, which wraps one of the kinds above.
type failure struct {
	kind    error
	message string
}

func (f failure) Error() string { return f.message }
func (f failure) Unwrap() error { return f.kind }

// position is a place in the text of a query. Its source is "program" or "goal".
type position struct {
	source       string
	line, column int
}

func (at position) errorf(kind error, format string, args ...any) error {
	prefix := fmt.Sprintf("Datalog %s, line %d, column %d: ", at.source, at.line, at.column)
	return failure{kind, prefix + fmt.Sprintf(format, args...)}
}

func limitErrorf(format string, args ...any) error {
	return failure{ErrLimit, fmt.Sprintf(format, args...)}
}

func noSuchUnknown(name string) error {
	const format = "There is no unknown '%.70s': no row that you may read mentions it, and no head of the program"
	return failure{ErrNoUnknown, fmt.Sprintf(format, name)}
}

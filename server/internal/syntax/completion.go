package syntax

import (
	"context"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/lex"
)

// Choice is an option that a statement may turn on, turn off, or leave to a variable.
type Choice uint8

// The choices.
const (
	Unstated Choice = iota
	Yes
	No
)

// Or returns the choice, or the fallback if the statement made none.
func (c Choice) Or(fallback bool) bool { return c == Yes || c == Unstated && fallback }

// Completion is a COMMIT or a ROLLBACK with AND [NO] CHAIN or [NO] RELEASE. The stock parser accepts those options, but
// leaves them out of its tree. It appears in the tree as an [ast.InjectedStatement].
type Completion struct {
	Commits        bool
	Chain, Release Choice
}

// WithResolvedChildren is never called, because the session runs the statement itself.
func (*Completion) WithResolvedChildren(context.Context, []any) (any, error) {
	return nil, errStoredCompletion
}

var errStoredCompletion = sqlerr.Unsupported.New(
	"AND CHAIN and RELEASE are not supported in a procedure: follow the COMMIT or ROLLBACK with START TRANSACTION")

// readCompletion reads the options that follow the word COMMIT or ROLLBACK, which is the first of the tokens.
func readCompletion(tokens []lex.Token) Completion {
	p := clauseParser{tokens: tokens}
	completion := Completion{Commits: p.take().Is("commit")}
	p.accept("work")
	if p.accept("and", "chain") {
		completion.Chain = Yes
	} else if p.accept("and", "no", "chain") {
		completion.Chain = No
	}
	if p.accept("release") {
		completion.Release = Yes
	} else if p.accept("no", "release") {
		completion.Release = No
	}
	return completion
}

// withCompletionOptions returns the tree for a COMMIT or a ROLLBACK, with the options that its text gives.
func withCompletionOptions(tree ast.Statement, text string, options ast.ParserOptions) (ast.Statement, error) {
	if len(text) <= len("rollback") {
		return tree, nil // The text is too short to have any.
	}
	completion := readCompletion(lex.All(text, options))
	if completion.Chain == Yes && completion.Release == Yes {
		return nil, sqlerr.Syntax.New("You have an error in your SQL syntax: write AND CHAIN or RELEASE, but not both")
	}
	return ast.InjectedStatement{Statement: &completion}, nil
}

// refuseCompletionOptions refuses AND CHAIN and RELEASE in a procedure, whose statements would lose them.
func refuseCompletionOptions(tokens []lex.Token) error {
	for i, word := range tokens {
		if !word.Is("commit") && !word.Is("rollback") {
			continue
		}
		if completion := readCompletion(tokens[i:]); completion.Chain == Yes || completion.Release == Yes {
			return errStoredCompletion
		}
	}
	return nil
}

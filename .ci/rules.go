//go:build ruleguard

// Package gorules holds the project's own lint rules. gocritic's ruleguard check loads them (see .golangci.yml).
package gorules

import "github.com/quasilyte/go-ruleguard/dsl"

// elseAfterJump reports an else, or an else if, after a block that ends in return, break, continue or goto. The
// pattern language has no wildcard for an else branch, so each chain of up to three further conditions is listed.
func elseAfterJump(m dsl.Matcher) {
	m.Match(
		`if $*_ { $*_; $last } else { $*_ }`,
		`if $*_ { $*_; $last } else if $*_ { $*_ }`,
		`if $*_ { $*_; $last } else if $*_ { $*_ } else { $*_ }`,
		`if $*_ { $*_; $last } else if $*_ { $*_ } else if $*_ { $*_ }`,
		`if $*_ { $*_; $last } else if $*_ { $*_ } else if $*_ { $*_ } else { $*_ }`,
		`if $*_ { $*_; $last } else if $*_ { $*_ } else if $*_ { $*_ } else if $*_ { $*_ }`,
		`if $*_ { $*_; $last } else if $*_ { $*_ } else if $*_ { $*_ } else if $*_ { $*_ } else { $*_ }`,
	).
		Where(m["last"].Node.Is("ReturnStmt") || m["last"].Node.Is("BranchStmt")).
		At(m["last"]).
		Report("no else after return, break or continue: start a new statement")
}

// assignmentInIfHeader reports an if header that changes a field, an element or the target of a pointer. A reader who
// skims the conditions would miss the change. The header is the only place where a statement's parent is an if.
func assignmentInIfHeader(m dsl.Matcher) {
	m.Match(
		`$*_, $_.$_, $*_ = $*_`,
		`$*_, $_[$_], $*_ = $*_`,
		`$*_, *$_, $*_ = $*_`,
	).
		Where(m["$$"].Node.Parent().Is("IfStmt")).
		Report("no assignment to a field or element in an if header: give it a line of its own")

	m.Match(
		`$x++`, `$x--`, `$x += $_`, `$x -= $_`, `$x *= $_`, `$x /= $_`, `$x %= $_`,
		`$x |= $_`, `$x &= $_`, `$x &^= $_`, `$x ^= $_`, `$x <<= $_`, `$x >>= $_`,
	).
		Where(m["$$"].Node.Parent().Is("IfStmt") && !m["x"].Node.Is("Ident")).
		Report("no assignment to a field or element in an if header: give it a line of its own")
}

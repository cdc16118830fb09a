package sqlfuncs

import "github.com/meanwhiledb/meanwhile/internal/hook"

// The names of the hooks, for programs outside this module. The package internal/hook describes each.
const (
	OperatorHook  = hook.Operator
	DateHook      = hook.Date
	NumberHook    = hook.Number
	CastHook      = hook.Cast
	FirstHook     = hook.First
	OuterHook     = hook.Outer
	WeightHook    = hook.Weight
	HoldHook      = hook.Hold
	TextHook      = hook.Text
	AggregateHook = hook.Aggregate
	DecimalHook   = hook.Decimal
	WindowHook    = hook.Window
	PortionHook   = hook.Portion
	ResolveHook   = hook.Resolve
)

// ArgumentHook returns the hook that must wrap each argument of a function, named in lower case, if there is one.
func ArgumentHook(name string) (hookName string, needed bool) { return hook.ForArguments(name) }

// Package periodic is Bettini, Wang and Jajodia's reasoning with several granularities at once.
//
// A [Set] holds infinitely many instants, such as all business days or every February from 2026 on. [AC] gives each
// point of a condition such a set as its domain, and narrows the domains until every value has a partner under every
// constraint. [ACPC] narrows the constraints too. Both decide a condition that has no disjunction; for exact answers
// about any other, use a [tcsp.Solver].
//
// Cost follows the runs and ticks of a period, never the instants. Sets and networks do not change, and are safe for
// concurrent use. Every long computation stops when its context is cancelled.
package periodic

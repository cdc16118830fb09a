// Package experiments holds benchmarks that repeat the experiments of the papers behind package tcsp, through its
// public API. Each runs a fixed, seeded set of networks, so run it with -benchtime 1x. The figures are in docs/reasoner.md.
package experiments

// Package experiments holds benchmarks that repeat the experiments of the papers behind package tcsp, using only its
// public API. Nothing imports it. Each benchmark runs a fixed, seeded set of networks, so run it with -benchtime 1x.
// The results are in docs/reasoner.md.
package experiments

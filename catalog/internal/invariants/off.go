//go:build !invariants

package invariants

// Enabled is false because the build lacks the tag "invariants".
const Enabled = false

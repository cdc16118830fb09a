//go:build invariants

package invariants

// Enabled is true because the build has the tag "invariants".
const Enabled = true

//go:build ruleguard

package integration

// The lint rules in .ci/rules.go need this module. "go mod tidy" does not look in that folder, and would drop it.
import _ "github.com/quasilyte/go-ruleguard/dsl"

package integration

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Each program in examples/datalog gives the answers in the .answers file beside it.
func TestDatalogExamples(t *testing.T) {
	dir, err := filepath.Abs("../examples/datalog")
	require.NoError(t, err)
	paths, err := filepath.Glob(filepath.Join(dir, "*.dl"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			want, err := os.ReadFile(strings.TrimSuffix(path, ".dl") + ".answers")
			require.NoError(t, err)
			got := runToEnd(t, fileCommand(t, "", "datalog", path))
			require.Empty(t, got.errors)
			require.Zero(t, got.status)
			require.Equal(t, answersByGoal(string(want)), answersByGoal(got.out))
		})
	}
}

// answersByGoal returns each goal followed by its answers. They are sorted, because their order is not promised.
func answersByGoal(text string) (goals [][]string) {
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "?-") || goals == nil {
			goals = append(goals, nil)
		}
		goals[len(goals)-1] = append(goals[len(goals)-1], strings.TrimSpace(line))
	}
	for _, goal := range goals {
		slices.Sort(goal[1:])
	}
	return goals
}

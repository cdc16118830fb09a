package unique

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// The test runs itself in several processes. Each counts on from the same time in the future, so all use the same
// times, and only their marks keep their ids apart.
func TestProcessesThatShareEveryMicrosecondShareNoID(t *testing.T) {
	const child, processes, each = "MEANWHILE_TEST_PRINT_IDS", 3, 1000
	if os.Getenv(child) != "" {
		lastMicro.Store(1<<52 - 2*each)
		for range each {
			fmt.Println(Text())
		}
		return
	}
	times, marks, ids := map[string]bool{}, map[string]bool{}, map[string]bool{}
	for range processes {
		process := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		process.Env = append(os.Environ(), child+"=1")
		output, err := process.Output()
		require.NoError(t, err)
		for _, text := range strings.Fields(string(output))[:each] {
			id, err := alphabet.DecodeString(text)
			require.NoError(t, err)
			digits := fmt.Sprintf("%x", id)
			times[digits[:13]], marks[digits[13:]], ids[text] = true, true, true
		}
	}
	require.Len(t, times, each)
	require.Len(t, ids, processes*each)
	require.Len(t, marks, processes, "each process must keep one mark, or every shared microsecond could clash")
}

package integration

import (
	"database/sql"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/internal/historycheck"
)

// Every mode and level keeps its promises, alone and beside the others, and beside clients that do not wait for locks.
// With -etcd the clients use two servers, which do not share their locks.
func TestIsolationHoldsInEveryModeAndLevel(t *testing.T) {
	t.Parallel()
	type settings = historycheck.Settings
	snapshot := func(level string) settings {
		return settings{SnapshotIsolation: true, Level: level, PatienceMilliseconds: 2000}
	}
	latest := func(level string) settings { return settings{Level: level} }
	const (
		committed    = historycheck.ReadCommitted
		repeatable   = historycheck.RepeatableRead
		serializable = historycheck.Serializable
	)
	impatient := settings{SnapshotIsolation: true, Level: repeatable}

	for name, mix := range map[string][]settings{
		"snapshot, read committed":  {snapshot(committed)},
		"snapshot, repeatable read": {snapshot(repeatable)},
		"snapshot, serializable":    {snapshot(serializable)},
		"snapshot, impatient":       {impatient},
		"latest, read committed":    {latest(committed)},
		"latest, repeatable read":   {latest(repeatable)},
		"latest, serializable":      {latest(serializable)},

		"mixed": {snapshot(serializable), latest(committed), latest(repeatable), snapshot(repeatable)},

		"mixed, with impatience": {impatient, latest(committed), latest(repeatable), latest(serializable)},
	} {
		t.Run(name, func(t *testing.T) {
			server := newInstance(t)
			server.connect(t).mustAll(historycheck.CreateTable, "CREATE INDEX by_value ON register (value)")
			var connections [historycheck.ClientCount]*sql.Conn
			var each [historycheck.ClientCount]settings
			for id := range connections {
				connections[id] = server.connect(t).conn
				each[id] = mix[id%len(mix)]
			}

			history, err := historycheck.Record(t.Context(), connections, each, 100)
			require.NoError(t, err)
			legal, decided := history.IsLegal(testTimeout)
			require.True(t, decided)
			require.True(t, legal)
			require.NotZero(t, history.Conflicts, "the clients must have raced")
			require.Greater(t, history.Commits, history.Conflicts/2, "refusing all would keep every promise")
			require.Empty(t, server.stopAndVerify(t))
		})
	}
}

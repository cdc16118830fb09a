package witness_test

import (
	"encoding/json"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/catalog/check/internal/audit"
	"github.com/meanwhiledb/meanwhile/catalog/check/internal/witness"
	"github.com/meanwhiledb/meanwhile/catalog/internal/codec"
	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/tcsp"
	"github.com/meanwhiledb/meanwhile/tcsp/ranges"
)

// These tests pin the promise that a new kind of constraint is one file. The kind is that of
// example_constraint_test.go, which allows no period longer than 10.

// tooFarApart needs 25 units from two periods that can last 20 together.
var tooFarApart = []period{{"0", "?x"}, {"?x", "25"}}

func TestCommitObeysNewKind(t *testing.T) {
	ctx := sql.NewEmptyContext()
	world, err := witness.Settle(ctx, insertion(t, period{"0", "?x"}, period{"?x", "20"}), budget())
	require.NoError(t, err)
	value, err := world.WitnessValue("?x")
	require.NoError(t, err)
	require.EqualValues(t, 10, value)

	_, err = witness.Settle(ctx, insertion(t, tooFarApart...), budget())
	violation, refused := errors.AsType[*witness.Violation](err)
	require.True(t, refused, err)
	require.ErrorContains(t, violation.Explain(ctx, everyTable), "No timeline fits limit 'short_stay'")
}

func TestQuestionObeysNewKind(t *testing.T) {
	ctx := sql.NewEmptyContext()
	world, err := witness.Settle(ctx, insertion(t, period{"100", "?x"}), budget())
	require.NoError(t, err)

	question, err := world.Ask(ctx, []string{"?x"})
	require.NoError(t, err)
	times, err := question.Gaps(question.Point("?x"), tcsp.Origin, budget())
	require.NoError(t, err)
	require.Equal(t, ranges.Between(101, 110), times)
}

func TestTightenedObeysNewKind(t *testing.T) {
	ctx := sql.NewEmptyContext()
	world, err := witness.Settle(ctx, insertion(t, period{"?a", "?b"}), budget())
	require.NoError(t, err)

	algorithm, err := witness.ParseAlgorithm("pc")
	require.NoError(t, err)
	pairs, err := world.Tightened(ctx, algorithm, everyTable, budget())
	require.NoError(t, err)
	require.Equal(t, []witness.Tightened{{A: "?a", B: "?b", Gaps: ranges.Between(1, 10)}}, slices.Collect(pairs))
}

func TestAuditObeysNewKind(t *testing.T) {
	ctx := sql.NewEmptyContext()
	var details []string
	err := audit.Conflicts(ctx, insertion(t, tooFarApart...), budget(), func(conflict *witness.Violation) error {
		for _, finding := range conflict.Findings(ctx, everyTable) {
			details = append(details, finding.Detail)
		}
		return nil
	})
	require.NoError(t, err)
	want := []string{"stay [0, ?x) must last at most 10.", "stay [?x, 25) must last at most 10."}
	require.ElementsMatch(t, want, details)
}

func TestVerifyObeysNewKind(t *testing.T) {
	empty := insertion(t)
	at := witness.Address{Table: empty.After.Table("stay"), Key: []byte{0}}
	_, problems, err := witness.VerifyRow(sql.NewEmptyContext(), empty.After, empty.Base, at, sql.Row{"0", "11"})
	require.NoError(t, err)
	require.Equal(t, []string{"its period is too long"}, problems)
}

type period struct{ start, end string }

// insertion returns a change that inserts rows into an empty table, which has a period and nothing else.
func insertion(t *testing.T, periods ...period) witness.Change {
	endpoint := func(name string) schema.Column {
		return schema.Column{Name: name, Type: schema.TimepointType, Unit: "INTEGER"}
	}
	descriptor, err := json.Marshal(schema.TableDef{
		Name: "stay", Rows: 2, Mentions: 3,
		Columns: []schema.Column{endpoint("s"), endpoint("e")},
		Period:  &schema.Period{Name: "valid", Start: "s", End: "e"},
	})
	require.NoError(t, err)
	schemas, err := schema.NewCache(nil)
	require.NoError(t, err)
	empty := schemas.NewDatabase(schema.DatabaseDef{Name: "test", Space: 1})
	database, err := empty.With(schema.TableKind, "stay", descriptor)
	require.NoError(t, err)

	writes := new(storage.Buffer)
	for i, p := range periods {
		encoded, err := codec.EncodeRow(sql.NewEmptyContext(), sql.Row{p.start, p.end})
		require.NoError(t, err)
		writes.Set(database.Table("stay").Rows.Key([]byte{byte(i)}), encoded)
	}
	return witness.Change{Before: database, After: database, Base: emptyStore{new(storage.Buffer)}, Writes: writes}
}

type emptyStore struct{ storage.Scanner }

func (emptyStore) Get([]byte) ([]byte, error) { return nil, nil }

func budget() *witness.Budget { return &witness.Budget{Limit: 10 * time.Second} }

func everyTable(*schema.Table) bool { return true }

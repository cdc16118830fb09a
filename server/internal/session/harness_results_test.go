package session

import (
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/enginetest"
	"github.com/dolthub/go-mysql-server/enginetest/queries"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/stretchr/testify/require"
	kinds "gopkg.in/src-d/go-errors.v1"
)

var _ enginetest.ResultEvaluationHarness = (*harness)(nil)

var callsSumOrAvg = regexp.MustCompile(`(?i)\b(sum|avg)\s*\(`)

// EvaluateQueryResults compares results as the suites do, with these exceptions:
//
//   - The suites expect SUM and AVG to be DOUBLEs, where MySQL and Meanwhile give DECIMALs. In a query that may return
//     either, such a column is compared by value, at the scale of the DECIMAL.
//   - The names of the columns are not compared if the suite printed the statement from a tree.
//   - The rows of SHOW COLUMNS are expected as MySQL gives them.
func (h *harness) EvaluateQueryResults(
	t *testing.T, expected []sql.Row, expectedColumns []*sql.Column, columns sql.Schema, rows []sql.Row,
	query string, _ queries.WrapBehavior,
) {
	t.Helper()
	expected = cloneRows(expected)
	if expectedColumns != nil {
		require.Len(t, columns, len(expectedColumns))
		expectedColumns = sql.Schema(expectedColumns).Copy()
	}

	if columns.IndexOfColName("Field") == 0 && columns.IndexOfColName("Extra") > 0 {
		expectMySQLColumns(columns, expected, rows)
	}

	mayReturnSums := h.storesSums || callsSumOrAvg.MatchString(query)
	for position, column := range columns {
		if h.wasPrinted && expectedColumns != nil {
			expectedColumns[position].Name = column.Name
		}

		typ, isDecimal := column.Type.(sql.DecimalType)
		if !mayReturnSums || !isDecimal || !expectsDouble(expected, position) {
			continue
		}
		formatNumbers(t, expected, position, typ.Scale())
		formatNumbers(t, rows, position, typ.Scale())
		if expectedColumns != nil && expectedColumns[position].Type == types.Float64 {
			expectedColumns[position].Type = typ
		}
	}

	// The wrapper hides this method, so that CheckResults makes its own comparison.
	plain := struct{ enginetest.Harness }{h}
	enginetest.CheckResults(h.NewContext(), t, plain, expected, expectedColumns, columns, rows, query, queryEngine{h})
}

var (
	collationClause = regexp.MustCompile(` (CHARACTER SET|COLLATE) \w+`)
	enclosedDefault = regexp.MustCompile(`^(?:'(.*)'|\((.*)\))$`)
)

// expectMySQLColumns adapts the expected rows of SHOW COLUMNS. The suites expect a collation within the type, quotes or
// parentheses around a default, and no privileges.
func expectMySQLColumns(columns sql.Schema, expected, actual []sql.Row) {
	for _, row := range expected {
		for i, column := range columns {
			text, isText := row[i].(string)
			switch {
			case column.Name == "Type":
				row[i] = collationClause.ReplaceAllString(text, "")
			case column.Name == "Default" && isText:
				row[i] = enclosedDefault.ReplaceAllString(text, "$1$2")
			case column.Name == "Privileges" && len(actual) > 0:
				row[i] = actual[0][i]
			}
		}
	}
}

// cloneRows copies expected rows, which the suites keep in global tables and use more than once.
func cloneRows(rows []sql.Row) []sql.Row {
	rows = slices.Clone(rows)
	for i, row := range rows {
		rows[i] = slices.Clone(row)
	}
	return rows
}

func expectsDouble(expected []sql.Row, position int) bool {
	return slices.ContainsFunc(expected, func(row sql.Row) bool {
		if position >= len(row) {
			return false
		}
		_, isDouble := row[position].(float64)
		return isDouble
	})
}

// formatNumbers replaces the DOUBLEs and DECIMALs in one column by their text, rounded to some decimal places.
func formatNumbers(t *testing.T, rows []sql.Row, position int, scale uint8) {
	t.Helper()
	for _, row := range rows {
		number, isNumber := row[position].(*apd.Decimal)
		if double, isDouble := row[position].(float64); isDouble {
			var err error
			number, _, err = apd.NewFromString(strconv.FormatFloat(double, 'f', -1, 64))
			require.NoError(t, err)
			isNumber = true
		}
		if !isNumber {
			continue
		}

		var rounded apd.Decimal
		settings := apd.BaseContext.WithPrecision(2 * types.DecimalTypeMaxPrecision)
		_, err := settings.Quantize(&rounded, number, -int32(scale))
		require.NoError(t, err)
		row[position] = rounded.Text('f')
	}
}

// EvaluateExpectedError makes the suites' own comparison of messages.
func (*harness) EvaluateExpectedError(t *testing.T, expected string, err error) {
	t.Helper()
	require.EqualError(t, err, expected)
}

// EvaluateExpectedErrorKind makes the suites' own comparison of kinds of error.
func (*harness) EvaluateExpectedErrorKind(t *testing.T, expected *kinds.Kind, err error) {
	t.Helper()
	require.True(t, expected.Is(err), "Expected an error of the kind %q, but got: %v", expected.Message, err)
}

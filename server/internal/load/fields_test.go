package load

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/server/internal/direct"
)

func readFields(text string) (lines [][]direct.Field, err error) {
	format := &plan.LoadData{
		FieldsTerminatedBy: ",", LinesTerminatedBy: "\r\n", FieldsEscapedBy: `\`, FieldsEnclosedBy: `"`,
	}
	reader := newFieldReader(format, keepBytes, strings.NewReader(text))
	for {
		fields, err := reader.next()
		if err != nil {
			return lines, err
		}
		lines = append(lines, slices.Clone(fields))
	}
}

// FuzzFields checks that the reader reaches the end of any file, and that any text survives being written as a quoted
// field.
func FuzzFields(f *testing.F) {
	f.Add("1,\"q\"\"x\",\\N\r\n2,\"l1\r\nl2\",\ta\\")
	f.Add("NULL")
	quoted := strings.NewReplacer(`"`, `""`, `\`, `\\`)
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := readFields(text); !errors.Is(err, io.EOF) {
			require.ErrorContains(t, err, "ends inside a field")
		}
		lines, err := readFields(`"` + quoted.Replace(text) + "\",NULL,\\N,\r\n")
		require.ErrorIs(t, err, io.EOF)
		require.Equal(t, [][]direct.Field{{{Text: text}, {Null: true}, {Null: true}, {}}}, lines)
	})
}

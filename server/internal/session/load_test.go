package session

import (
	"bufio"
	"io"
	"strings"
	"testing"

	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/stretchr/testify/require"
)

func reformat(text string) (string, error) {
	format := &plan.LoadData{FieldsTerminatedBy: ",", LinesTerminatedBy: "\r\n", FieldsEscapedBy: `\`, FieldsEnclosedBy: `"`}
	asItIs := func(line []byte) ([]byte, bool) { return line, true }
	plain, err := io.ReadAll(&reformatter{format: format, decode: asItIs, in: bufio.NewReader(strings.NewReader(text))})
	return string(plain), err
}

// FuzzReformat reads any text as a file, which must end, and as a field that must come out whole.
func FuzzReformat(f *testing.F) {
	f.Add("1,\"q\"\"x\",\\N\r\n2,\"l1\r\nl2\",\ta\\")
	quoted, escaped := strings.NewReplacer(`"`, `""`, `\`, `\\`), strings.NewReplacer("\t", `\t`, "\n", `\n`, `\`, `\\`)
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := reformat(text); err != nil {
			require.ErrorContains(t, err, "ends inside a field")
		}
		plain, err := reformat(`"` + quoted.Replace(text) + "\",x\r\n")
		require.NoError(t, err)
		require.Equal(t, escaped.Replace(text)+"\tx\n", plain)
	})
}

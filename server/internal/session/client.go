package session

import (
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/charset"
	"github.com/meanwhiledb/meanwhile/server/internal/wire"
)

// ClientSettings are the variables that govern the exchange with the client.
type ClientSettings struct {
	// Statements is the character set of what the client sends, and Results that of what it receives. Results is
	// unspecified if each column is sent in its own character set.
	Statements, Results sql.CharacterSetID
	Quoting             charset.Quoting
	Timeouts            wire.Timeouts
	// singleByteLiterals is set if literals are in a character set such as latin1.
	singleByteLiterals bool
}

// ClientSettings returns the current settings, which the caller must not change.
func (s *Session) ClientSettings(ctx *sql.Context) *ClientSettings { return &s.settings(ctx).client }

func readClientSettings(ctx *sql.Context) ClientSettings {
	mode := sql.LoadSqlMode(ctx)
	return ClientSettings{
		Statements: charsetVariable(ctx, "character_set_client"),
		Results:    charsetVariable(ctx, "character_set_results"),
		Quoting: charset.Quoting{
			NoBackslashEscapes: mode.ModeEnabled("NO_BACKSLASH_ESCAPES"),
			ANSIQuotes:         mode.AnsiQuotes(),
		},
		Timeouts: wire.Timeouts{
			Idle:  secondsVariable(ctx, "wait_timeout"),
			Read:  secondsVariable(ctx, "net_read_timeout"),
			Write: secondsVariable(ctx, "net_write_timeout"),
		},
		singleByteLiterals: charset.IsSingleByte(charsetVariable(ctx, "character_set_connection")),
	}
}

func charsetVariable(ctx *sql.Context, name string) sql.CharacterSetID {
	value, _ := ctx.GetSessionVariable(ctx, name)
	text, _ := value.(string)
	set, _ := sql.ParseCharacterSet(text) // The name was checked when it was set.
	return set
}

func secondsVariable(ctx *sql.Context, name string) time.Duration {
	const year = 365 * 24 * 60 * 60
	return time.Duration(min(readVariable[int64](ctx, name), year)) * time.Second
}

// checkCharset refuses a value that would give the connection a character set which the server cannot convert. The SQL
// engine refuses only the names that it does not know at all.
func checkCharset(variable string, value any) error {
	name, _ := value.(string)
	switch strings.ToLower(variable) {
	case "collation_connection":
		return checkCollation(name)
	case "character_set_client":
		return requireCharset(variable, name, charset.Readable)
	case "character_set_connection":
		return requireCharset(variable, name, hasEncoder)
	case "character_set_results":
		if name != "" {
			return requireCharset(variable, name, hasEncoder)
		}
	}
	return nil
}

func hasEncoder(set sql.CharacterSetID) bool { return set.Encoder() != nil }

func requireCharset(variable, name string, usable func(sql.CharacterSetID) bool) error {
	set, err := sql.ParseCharacterSet(name)
	switch {
	case err != nil || usable(set):
		return err
	case name == "":
		return sql.ErrInvalidSystemVariableValue.New(variable, "NULL")
	}
	return sqlerr.UnknownCharset.New("Unsupported character set: '%s': use one of %s", name, charset.ReadableNames())
}

func checkCollation(name string) error {
	collation, err := sql.ParseCollation("", name, false)
	if err == nil && (name == "" || !hasEncoder(collation.CharacterSet()) || collation.Sorter() == nil) {
		return sqlerr.UnknownCollation.New("Unsupported collation: '%s'", name)
	}
	return err
}

// GetCharacterSetResults implements [sql.Session]. The SQL engine would convert only some results, and would fail where
// MySQL sends a question mark. So it is told to convert none, and the server converts them as it sends them.
func (*Session) GetCharacterSetResults() sql.CharacterSetID { return sql.CharacterSet_utf8mb4 }

// GetCollation implements [sql.Session]. The SQL engine gives this collation to all literals, even those of views and
// triggers. One such as latin1_bin would treat all characters outside its set as equal, so Unicode's binary collation
// takes its place.
func (s *Session) GetCollation() sql.CollationID {
	collation := s.BaseSession.GetCollation()
	if set := collation.CharacterSet(); charset.IsSingleByte(set) && collation == set.BinaryCollation() {
		return sql.Collation_Default
	}
	return collation
}

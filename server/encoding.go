package server

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
	querypb "github.com/dolthub/vitess/go/vt/proto/query"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/charset"
)

// loginCollation is the number with which a client names its character set when it logs in.
type loginCollation uint16

// requested returns the character set that the client named. As in MySQL, an unrecognised number means the default.
func (c loginCollation) requested() sql.CharacterSetID {
	collations := sql.NewCollationsIterator()
	for collation, more := collations.Next(); more; collation, more = collations.Next() {
		// Many drivers name utf8mb3 by default but send four-byte characters, so it is treated as utf8mb4.
		if collation.ID == sql.CollationID(c) && collation.CharacterSet != sql.CharacterSet_utf8mb3 {
			return collation.CharacterSet
		}
	}
	return sql.CharacterSet_utf8mb4
}

func (c loginCollation) readable() bool { return charset.Readable(c.requested()) }

// charset returns the character set to use. A client whose own set cannot be converted is restricted to ASCII.
func (c loginCollation) charset() sql.CharacterSetID {
	if !c.readable() {
		return sql.CharacterSet_ascii
	}
	return c.requested()
}

// variables returns the session variables that a login sets. Literals get a binary collation, as columns do by default,
// whichever collation the driver happens to name.
func (c loginCollation) variables() map[string]any {
	set := c.charset()
	variables := map[string]any{"character_set_client": set.Name(), "character_set_results": set.Name()}
	if c.readable() && charset.IsSingleByte(set) {
		variables["character_set_connection"] = set.Name()
		variables["collation_connection"] = set.BinaryCollation().Name()
	}
	return variables
}

// resultEncoding converts the text of a result from UTF-8.
type resultEncoding struct {
	// set is character_set_results.
	set sql.CharacterSetID
	// onlyASCII is set for a client that was restricted to ASCII. Other text is then an error and not a '?', because
	// the client's own character set might have held it.
	onlyASCII bool
}

// charsetOf returns the character set in which a column is sent. It is binary for a column that is not text.
func (e resultEncoding) charsetOf(column *sql.Column) sql.CharacterSetID {
	typ := column.Type
	if types.IsJSON(typ) {
		return sql.CharacterSet_utf8mb4 // MySQL never converts JSON, and drivers rely on that.
	}
	if !sqltypes.IsText(typ.Type()) && !types.IsEnum(typ) && !types.IsSet(typ) {
		return sql.CharacterSet_binary
	}
	if e.set != sql.CharacterSet_Unspecified && e.set != sql.CharacterSet_binary {
		return e.set
	}
	// The client has asked for no conversion. Only a table's column is sent in its own character set, because the set
	// that the SQL engine gives an expression may not hold its value.
	text, hasCollation := typ.(sql.TypeWithCollation)
	if hasCollation && column.Source != "" && text.Collation().CharacterSet().Encoder() != nil {
		return text.Collation().CharacterSet()
	}
	return sql.CharacterSet_utf8mb4
}

// describe gives a field its names and its character set.
func (e resultEncoding) describe(field *querypb.Field, column *sql.Column) {
	field.Name = charset.EncodeName(e.set, column.Name)
	field.OrgName = field.Name
	field.Table = charset.EncodeName(e.set, column.Source)
	field.OrgTable = field.Table
	field.Database = charset.EncodeName(e.set, column.DatabaseSource)
	switch set := e.charsetOf(column); {
	case e.set == sql.CharacterSet_binary:
		field.Charset = uint32(sql.Collation_binary)
	case set == sql.CharacterSet_utf8mb4:
		// Every client, old or new, recognises this collation as utf8mb4.
		field.Charset = uint32(sql.Collation_utf8mb4_general_ci)
	default:
		field.Charset = uint32(set.DefaultCollation())
	}
}

// convert encodes the text in a row.
func (e resultEncoding) convert(columns sql.Schema, row []sqltypes.Value) error {
	if e.set == sql.CharacterSet_utf8mb4 {
		return nil
	}
	for i, value := range row {
		set := e.charsetOf(columns[i])
		if value.IsNull() || set == sql.CharacterSet_binary {
			continue
		}
		if types.IsJSON(columns[i].Type) && charset.IsSingleByte(e.set) {
			// Some clients read JSON as UTF-8, and others in their own set. ASCII is right for both, and means the
			// same when it is sent back.
			row[i] = sqltypes.MakeTrusted(value.Type(), charset.EscapeJSON(value.Raw()))
			continue
		}
		if e.onlyASCII && set == e.set && !charset.IsASCII(value.Raw()) {
			return sqlerr.CannotConvert.New(
				"Cannot convert column '%s' to the client's character set: connect with one of %s",
				sqlerr.Excerpt(columns[i].Name), charset.ReadableNames())
		}
		row[i] = sqltypes.MakeTrusted(value.Type(), charset.Encode(set, value.Raw()))
	}
	return nil
}

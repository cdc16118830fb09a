package integration

import (
	"strings"
	"testing"

	protocol "github.com/dolthub/vitess/go/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// In the latin1 strings of this file, \xe9 is é and \x80 is €.

// However a client selects latin1, its names and values are converted on the way in and on the way out. JSON stays in
// utf8mb4, and a character that latin1 lacks is sent as a question mark.
func TestALatin1ClientIsUnderstoodAndAnswered(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	unicode := server.connect(t)
	for name, setUp := range map[string]string{
		"handshake":         "",
		"SET NAMES":         "SET NAMES latin1",
		"SET CHARACTER SET": "SET CHARACTER SET latin1",
		"variables":         "SET character_set_client = latin1, character_set_results = latin1",
	} {
		t.Run(name, func(t *testing.T) {
			c := dialRaw(t, server.address(), rawLogin{collation: latin1Collation})
			if setUp != "" {
				c = dialRaw(t, server.address(), rawLogin{})
				c.must(setUp)
			}

			c.must("CREATE DATABASE `caf\xe9`")
			defer c.must("DROP DATABASE `caf\xe9`")
			require.Zero(t, c.ask(protocol.ComInitDB, []byte("caf\xe9")).number)
			c.must("CREATE TABLE t (`cl\xe9` VARCHAR(9) PRIMARY KEY, e ENUM('\xe9') DEFAULT '\xe9', j JSON)")
			// The bytes of the second value happen to be UTF-8 as well.
			c.must("INSERT INTO t (`cl\xe9`) VALUES ('\x80'), ('\xc3\xa9')")
			c.mustExecute("INSERT INTO t VALUES (?, '\xe9', ?)",
				bytesParameter(protocol.TypeString, "\xe9"), bytesParameter(protocol.TypeJSON, "[\"\xe9\"]"))
			require.Equal(t, []string{"Ã©|é|NULL", `é|é|["é"]`, "€|é|NULL"},
				unicode.must("SELECT * FROM `café`.t ORDER BY `clé`"))

			const find = "SELECT * FROM t WHERE `cl\xe9` = '\xe9'"
			assert.Equal(t, "\xe9|\xe9|"+`["\u00e9"]`, c.mustRow(find))
			for _, answer := range []rawAnswer{c.must(find), c.mustExecute(find)} {
				assert.Equal(t, []string{"cl\xe9", "e", "j"}, answer.names)
				assert.Equal(t, []uint16{latin1Collation, latin1Collation, utf8mb4Collation}, answer.collations)
				assert.Contains(t, string(answer.rows[0]), "\x01\xe9\x01\xe9")
			}

			assert.Contains(t, c.query("INSERT INTO t (`cl\xe9`) VALUES ('\xe9')").message, "'\xe9'")
			assert.Contains(t, c.mustRow("SHOW CREATE TABLE t"), "enum('\xe9') DEFAULT '\xe9'")
			unicode.must("INSERT INTO `café`.t (`clé`) VALUES ('a語')")
			assert.Equal(t, "a?", c.mustRow("SELECT `cl\xe9` FROM t WHERE `cl\xe9` LIKE 'a%'"))
		})
	}
}

// A latin1 client's literal or parameter keeps its bytes wherever it is used as binary data, and is converted only
// where it is used as text.
func TestBytesFromALatin1ClientAreKept(t *testing.T) {
	t.Parallel()
	c := dialRaw(t, newInstance(t).address(), rawLogin{collation: latin1Collation, database: "test"})
	c.must("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, b VARBINARY(9), bits BIT(16), s TEXT, KEY (b))")
	const value = "'\xe9\x80'"
	c.must("SET @v = _binary" + value)
	for _, insert := range []string{
		"VALUES (NULL, " + value + ", " + value + ", " + value + ")",
		"(s, b, bits) VALUES (_latin1 " + value + ", /* ' */ _binary " + value + ", /*!50000 _binary */" + value + ")",
		"(s, b, bits) SELECT " + value + ", " + value + ", " + value,
		"SET b = @v, bits = 0xE980, s = _utf8mb4'é€'",
		"(id) VALUES (1) ON DUPLICATE KEY UPDATE b = " + value,
	} {
		c.must("INSERT INTO t " + insert)
	}

	for _, typ := range []uint16{protocol.TypeString, protocol.TypeBlob} {
		bytes := bytesParameter(typ, "\xe9\x80")
		c.mustExecute("INSERT INTO t VALUES (NULL, ?, ?, ?)",
			bytes, bytes, bytesParameter(protocol.TypeString, "\xe9\x80"))
	}
	c.must("UPDATE t SET b = " + value + " WHERE id = 2")

	assert.Equal(t, "6|\xe9\x80|\xe9\x80|C3A9E282AC",
		c.mustRow("SELECT COUNT(*), b, bits, HEX(s) FROM t GROUP BY b, bits, s"))
	for _, test := range []string{
		"b = " + value, "b IN ('a', " + value + ")", "id IN (SELECT id FROM t WHERE b = " + value + ")",
	} {
		assert.Equal(t, "6", c.mustRow("SELECT COUNT(*) FROM t WHERE "+test), "%q", test)
	}
	assert.Equal(t, "E980|2|1|0",
		c.mustRow("SELECT HEX("+value+"), LENGTH("+value+"), MD5("+value+") = MD5(0xE980), 'a' = 'A'"))
	assert.Equal(t, "\xe9\x80|\xe9\x80|2",
		c.mustRow("SELECT BINARY "+value+", CAST("+value+" AS BINARY), CHAR_LENGTH("+value+")"))
}

// A view's literals keep their value when a client reads the view in a character set that lacks their characters.
func TestAViewMeansTheSameToALatin1Client(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	server.connect(t).must("CREATE VIEW v AS SELECT '語' AS a, '本' AS b")
	c := dialRaw(t, server.address(), rawLogin{collation: latin1Collation, database: "test"})
	require.Equal(t, "0|E8AA9E", c.mustRow("SELECT a = b, HEX(a) FROM v"))
}

// The user, password and database of a login are converted from the character set of the handshake.
func TestALatin1UserLogsIn(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	root := dialRaw(t, server.address(), rawLogin{collation: latin1Collation})
	root.must("CREATE DATABASE `caf\xe9`")
	root.must("CREATE USER `ren\xe9`")
	root.must("GRANT SELECT ON `caf\xe9`.* TO `ren\xe9`")
	login := rawLogin{user: "ren\xe9", database: "caf\xe9", collation: latin1Collation}
	c := dialRaw(t, server.address(), login)
	require.Equal(t, "ren\xe9@%|caf\xe9", c.mustRow("SELECT CURRENT_USER(), DATABASE()"))
	require.Equal(t, "café", dial(t, "rené", server.address(), "café").mustRow("SELECT DATABASE()"))

	root.must("ALTER USER `ren\xe9` IDENTIFIED BY 'cl\xe9'")
	require.Zero(t, c.changeUser(login, "cl\xe9").number)
	_, refusal := tryDialRaw(t, server.address(), login)
	require.Equal(t, "Access denied for user 'ren\xe9'", refusal.message)
}

// A SET NAMES among several statements sent together applies to those that follow it.
func TestAScriptMayChangeItsCharacterSet(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connectRaw(t)
	answer := c.query("SET NAMES latin1; SET @a = '\xe9;';; /*!40101 SET NAMES utf8mb4 */; SET @b = ';é'; SET @c=1;\n")
	for answer.status&protocol.ServerMoreResultsExists != 0 {
		answer = c.readAnswer()
	}
	require.Zero(t, answer.number, answer.message)
	require.Equal(t, "é;|;é|1", c.mustRow("SELECT @a, @b, @c"))
}

// Rows are encoded in character_set_results, and each column's definition names the encoding that was used.
func TestResultsComeInTheCharacterSetThatTheyName(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	c := server.connectRaw(t)
	c.must("CREATE TABLE t (narrow CHAR(2) CHARACTER SET latin1, wide CHAR(2))")
	c.must("INSERT INTO t VALUES ('é', 'é😀')")

	for results, want := range map[string]struct {
		row        string
		collations []uint16
	}{
		"NULL":     {"\xe9|é😀", []uint16{latin1Collation, utf8mb4Collation}},
		"'binary'": {"\xe9|é😀", []uint16{63, 63}},
		"utf8mb3":  {"é|é?", []uint16{utf8mb3Collation, utf8mb3Collation}},
		"ascii":    {"?|??", []uint16{11, 11}},
		"utf16":    {"\x00\xe9|\x00\xe9\xd8\x3d\xde\x00", []uint16{54, 54}},
	} {
		c.must("SET character_set_results = " + results)
		assert.Equal(t, want.row, c.mustRow("SELECT * FROM t"), results)
		assert.Equal(t, want.collations, c.must("SELECT * FROM t").collations, results)
	}
	c = dialRaw(t, server.address(), rawLogin{collation: utf8mb3Collation, database: "test"})
	assert.Equal(t, "é😀", c.mustRow("SELECT wide FROM t"))
}

// A character set that the server cannot convert may carry ASCII and binary data. Any other text in it is refused, and
// so is a SET that selects it.
func TestACharacterSetThatCannotBeConvertedIsRefused(t *testing.T) {
	t.Parallel()
	c := dialRaw(t, newInstance(t).address(), rawLogin{collation: gbkCollation})
	assert.Equal(t, "plain", c.mustRow("SELECT 'plain'"))
	assert.Equal(t, "D6D0", c.mustRow("SELECT HEX(_binary'\xd6\xd0')"))
	assert.Equal(t, 1300, c.query("SELECT '\xd6\xd0'").number)
	assert.Equal(t, 1300, c.execute(c.prepare("SELECT ?"), bytesParameter(protocol.TypeString, "\xd6\xd0")).number)
	assert.Equal(t, 3854, c.query("SELECT _utf8mb4 0xE4B8AD").number)

	c.must("SET NAMES utf8mb4")
	for statement, number := range map[string]int{
		"SET NAMES gbk":                             1115,
		"SET NAMES utf16":                           1115,
		"SET CHARACTER SET cp1251":                  1115,
		"SET character_set_results = sjis":          1115,
		"SET character_set_connection = koi8r":      1115,
		"SET character_set_client = NULL":           1231,
		"SET collation_connection = gbk_chinese_ci": 1273,
	} {
		assert.Equal(t, number, c.query(statement).number, statement)
		assert.Equal(t, "中", c.mustRow("SELECT '中'"), statement)
	}
}

// SET NAMES honours its COLLATE clause, and refuses a collation of another character set.
func TestSetNamesTakesACollation(t *testing.T) {
	t.Parallel()
	c := newInstance(t).connect(t)
	const state = "SELECT @@character_set_client, @@collation_connection, 'a' = 'A'"
	c.must("SET NAMES utf8mb4 COLLATE utf8mb4_bin")
	require.Equal(t, "utf8mb4|utf8mb4_bin|0", c.mustRow(state))
	c.must("SET @a = 'x' COLLATE utf8mb4_bin, NAMES 'utf8' COLLATE 'utf8_general_ci'")
	require.Equal(t, "utf8|utf8_general_ci|1", c.mustRow(state))
	c.must("/*!40101 SET NAMES utf8mb4 COLLATE utf8mb4_bin */")
	c.mustFail(1253, "SET NAMES latin1 COLLATE utf8mb4_general_ci")
	c.mustFail(1273, "SET NAMES latin1 COLLATE absent")
	c.must("SET @names = 'Ann', @charset = 'latin1'")
	require.Equal(t, "Ann|latin1", c.mustRow("SELECT @names, @charset"))
	require.Equal(t, "utf8mb4|utf8mb4_bin|0", c.mustRow(state))
}

// A dump, or an application that reads a document and writes it back, must not change it.
func TestJSONSurvivesARoundTripThroughALatin1Client(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	unicode := server.connect(t)
	const document = `{"é": ["語😀", "\\é"]}`
	unicode.must("CREATE TABLE t (j JSON)")
	unicode.must("INSERT INTO t VALUES (?)", document)

	c := dialRaw(t, server.address(), rawLogin{collation: latin1Collation, database: "test"})
	read := c.mustRow("SELECT j FROM t")
	c.must("INSERT INTO t VALUES ('" + strings.ReplaceAll(read, `\`, `\\`) + "')")
	c.mustExecute("INSERT INTO t VALUES (?)", bytesParameter(protocol.TypeString, read))
	require.Equal(t, []string{document, document, document}, unicode.must("SELECT j FROM t"))
}

func TestFunctionsOnBytesSeeTheBytesOfALatin1Client(t *testing.T) {
	t.Parallel()
	c := dialRaw(t, newInstance(t).address(), rawLogin{collation: latin1Collation})
	assert.Equal(t, "198489425|233|233", c.mustRow("SELECT CRC32('\xe9'), ASCII('\xe9'), ORD('\xe9')"))
	assert.Equal(t, "E961|C9|3|E9C3A9", c.mustRow("SELECT HEX(CONCAT('\xe9', 'a')), HEX(UPPER('\xe9')), "+
		"LENGTH(REPEAT('\xe9', 3)), HEX(CONCAT('\xe9', _binary'é'))"))
}

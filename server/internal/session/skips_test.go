package session

import (
	"regexp"
	"slices"
)

// skips lists the cases of the SQL engine's suites that are left out, each with the reason. A pattern is matched,
// ignoring case, against a statement and against the name of a script.
var skips = []struct{ pattern, reason string }{
	{`vector index|aggregate function with match`, "there are no VECTOR or FULLTEXT indexes"},
	{`histogram`, "there are no statistics"},
	{`^event contains|create event`, "there are no events"},
	{`into dumpfile`, "SQL has no access to the server's files"},
	{`TARGET_ROW_SIZE|TOAST_TUPLE_TARGET`, "these table options belong to Dolt, the SQL engine's own database"},
	{`^show variables.*'version|version\(\)|@@version_comment`, "the server gives its own name and version"},
	{`^show full processlist`, "it expects the list of connections to be empty"},
	{
		`^explain |constant prefix drops the LIKE|no prefix length \(MariaDB`,
		"it expects the plan for the SQL engine's in-memory tables, and EXPLAIN shows the real plan",
	},
	{`^DELETE tabletest FROM mytable WHERE`, "a target that is not in FROM is error 1109, as in MySQL"},
	{`^Drop primary key for table with multiple primary key columns`, "TRUNCATE reports 0 rows, as in MySQL"},
	{
		`^failed statements data validation for INSERT, UPDATE|^insert trigger with subquery projections` +
			`|^table ddl statements in stored procedures`,
		"the error for a duplicate key has MySQL's text",
	},
	{
		`^trigger contains CREATE (VIEW|TABLE)|^CREATE TRIGGER foo .* CREATE (PROCEDURE|EVENT)`,
		"a change of schema in a trigger is error 1422, as in MySQL",
	},
	{
		`^(var)?(char|binary) primary key prefix|^(text|blob) primary key prefix`,
		"it expects a refusal, but a primary key may be on a prefix of a column",
	},
	{`^multi alter with invalid schemas`, "it expects a refusal, but a row's length has no limit"},
	{
		`^illegal table definitions|^stored generated column foreign keys|ON (UPDATE|DELETE) .* virtual column`,
		"a virtual column is stored, so it follows the rules for stored columns",
	},
	{`^non-existent procedure in trigger body`, "a trigger does not change LAST_INSERT_ID(), as in MySQL"},
	{`create temporary table tmp2`, "a READ ONLY transaction may make temporary tables"},
	{`^prepare bad from .create procedure`, "it expects a refusal, but CREATE PROCEDURE can be prepared"},
	{
		`^Test that INSERT IGNORE properly addresses data conversion|^Insert Ignore works correctly with ON DUPLICATE`,
		"text that is cut gives warning 1265, as in MySQL, where the suite expects 1105",
	},
	{`round-trip into table`, "JSON is stored as text, as in MariaDB, so a number does not keep its SQL type"},
	{`^SELECT UNIX_TIMESTAMP\(CONVERT_TZ\(`, "CONVERT_TZ has the precision of its argument, as in MySQL"},
	{`^select dayname\(123\)`, "the number 123 is the date 2000-01-23, as in MySQL"},
	{`^select (dayname|dayofweek|weekday)\('0000-01-01'\)`, "the year zero has no leap day, as in MySQL"},
	{`^select extract\(week from (0|false)\)`, "the zero date has no week, so the result is NULL"},
	{`^failed conversion shows warning`, "the warning puts the value in quotes, as in MySQL"},
	{`^Procedures with TimestampFuncExpr`, "a DATETIME parameter keeps its type, where the suite expects text"},
	{
		`limited_inv\(the_limit (float|char)|limited_inv\(the_limit int, the_offset (float|char)`,
		"the type of a variable in LIMIT is checked by CALL, and not by CREATE PROCEDURE",
	},
	{
		`^select coalesce\(1, 0\.0\)|^Greatest and least with decimal arguments`,
		"COALESCE, GREATEST and LEAST of decimals have the largest of their scales, as in MySQL",
	},
	{
		`order by \w+ desc( limit \d)?\) union select j from a( order by 1 asc)?;`,
		"ORDER BY and LIMIT in parentheses apply only within them, as in MySQL",
	},
	{`^SELECT '2018-05-02' [-+] INTERVAL 1 DAY$`, "text plus an INTERVAL is text, as in MySQL"},
	{`^select id, (locate|position)\('o'`, "LOCATE follows the collation, which is binary"},
	{`^Ensure scale is not rounded when inserting to DECIMAL`, "a cast to plain DECIMAL has no fraction, as in MySQL"},
	{
		`^SELECT STR_TO_DATE\(('a?09:30:17|'9',|.* PM|.*%f')`,
		"it expects PM to be ignored, .314 to be 314 microseconds, or a date where none is given",
	},
	{`^SELECT json_type\(json_extract\(.*, null\)\)`, "the JSON type of NULL is NULL, as in MySQL"},
	{
		`^Referenced index includes implicit primary key columns`,
		"a foreign key needs an index that names its columns, as in MySQL 8.4",
	},
	{
		`^trigger before insert, alter inserted value, multiple columns, system var`,
		"it changes auto_increment_increment, which Meanwhile refuses",
	},
	{
		`^show create table t11;|^create table columns from aggregate functions`,
		"it expects a column made from SUM or AVG to be a DOUBLE, and MySQL makes it a DECIMAL",
	},
	{`(myhistorytable|statistics) AS OF `, "it expects the SQL engine's own errors, and AS OF is always error 1235"},
	{`FOR UPDATE OF (t, )?nonexistent_table`, "an unknown table in a locking clause is error 3568, as in MySQL"},
}

var skipPatterns = func() (patterns []*regexp.Regexp) {
	for _, skip := range skips {
		patterns = append(patterns, regexp.MustCompile("(?is)"+skip.pattern))
	}
	return patterns
}()

func isSkipped(text string) bool {
	return slices.ContainsFunc(skipPatterns, func(pattern *regexp.Regexp) bool { return pattern.MatchString(text) })
}

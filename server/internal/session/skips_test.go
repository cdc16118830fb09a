package session

import (
	"regexp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/sqlfuncs"
)

// skips lists, with the reason, what is left out of go-mysql-server's suites. A pattern matches a statement
// or the name of a script, and ignores case.
var skips = []struct{ pattern, reason string }{
	{`vector index|aggregate function with match`, "there are no VECTOR or FULLTEXT indexes"},
	{`histogram`, "there are no statistics"},
	{`^event contains|create event`, "there are no events"},
	{`into dumpfile`, "SQL has no access to the server's files"},
	{`TARGET_ROW_SIZE|TOAST_TUPLE_TARGET`, "the options are Dolt's"},
	{`^show variables.*'version|version\(\)|@@version_comment`, "the server gives its own name and version"},
	{`^show full processlist`, "the suite expects to be no connection"},
	{`^explain |constant prefix drops the LIKE|no prefix length \(MariaDB`, "it expects the plan of the engine's memory tables; EXPLAIN shows the real plan"},
	{`^Drop primary key for table with multiple primary key columns`, "TRUNCATE reports 0 rows, as in MySQL"},
	{`^failed statements data validation for INSERT, UPDATE|^insert trigger with subquery projections|^table ddl statements in stored procedures`, "a duplicate is reported in MySQL's words"},
	{`^trigger contains CREATE (VIEW|TABLE)|^CREATE TRIGGER foo .* CREATE (PROCEDURE|EVENT)`, "a change of schema in a trigger is 1422, as in MySQL"},
	{`^(var)?(char|binary) primary key prefix|^(text|blob) primary key prefix`, "it expects a refusal, and a primary key may have a prefix"},
	{`^multi alter with invalid schemas`, "it expects a refusal, and a row's length has no limit"},
	{`^illegal table definitions|^stored generated column foreign keys|ON (UPDATE|DELETE) .* virtual column`, "a virtual column is stored, and follows the rules of stored ones"},
	{`^non-existent procedure in trigger body`, "a trigger does not change LAST_INSERT_ID(), as in MySQL"},
	{`create temporary table tmp2`, "a READ ONLY transaction may make temporary tables"},
	{`^prepare bad from .create procedure`, "it expects a refusal, and CREATE PROCEDURE can be prepared"},
	{`round-trip into table`, "JSON is stored as text, as in MariaDB, so a number does not keep its SQL type"},
	{`^SELECT UNIX_TIMESTAMP\(CONVERT_TZ\(`, "CONVERT_TZ has the precision of its argument, as in MySQL"},
	{`^Procedures with TimestampFuncExpr`, "a DATETIME parameter keeps its type, where the suite expects text"},
	{`limited_inv\(the_limit (float|char)|limited_inv\(the_limit int, the_offset (float|char)`, "LIMIT's variable is checked at CALL, not at CREATE"},
	{`^select coalesce\(1, 0\.0\)|^Greatest and least with decimal arguments`, "a choice among decimals is a decimal of their largest scale, as in MySQL"},
	{`^with recursive t \(n\) as \(select sum\(1\) from dual union all select \(2\.00`, "the suites' SUM is a DOUBLE, and so is its union with a decimal"},
	{`order by \w+ desc( limit \d)?\) union select j from a( order by 1 asc)?;`, "ORDER BY and LIMIT in parentheses hold only there, as in MySQL"},
	{`^SELECT '2018-05-02' [-+] INTERVAL 1 DAY$`, "text plus an INTERVAL is text, as in MySQL"},
	{`^select id, (locate|position)\('o'`, "LOCATE follows the collation, which is binary"},
	{`^Ensure scale is not rounded when inserting to DECIMAL`, "a cast to plain DECIMAL has no fraction, as in MySQL"},
	{`^SELECT STR_TO_DATE\(('a?09:30:17|'9',|.* PM|.*%f')`, "it expects PM to be ignored, .314 to be 314 microseconds, or a date where none is given"},
	{`^SELECT json_type\(json_extract\(.*, null\)\)`, "the JSON type of NULL is NULL, as in MySQL"},
	{`^Referenced index includes implicit primary key columns`, "a foreign key needs an index that names its columns, as in MySQL 8.4"},
}

// stockSums runs the suites with the engine's SUM and AVG: they expect a DOUBLE where MySQL and Meanwhile give a DECIMAL.
type stockSums struct{ *sqlfuncs.Provider }

func (p stockSums) Function(ctx *sql.Context, home, name string) (sql.Function, bool) {
	if name == "sum" || name == "avg" {
		return nil, false
	}
	return p.Provider.Function(ctx, home, name)
}

var skipPatterns = func() (patterns []*regexp.Regexp) {
	for _, skip := range skips {
		patterns = append(patterns, regexp.MustCompile("(?is)"+skip.pattern))
	}
	return patterns
}()

func skipped(text string) bool {
	return slices.ContainsFunc(skipPatterns, func(pattern *regexp.Regexp) bool { return pattern.MatchString(text) })
}

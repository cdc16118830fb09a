package tablefunc

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

const packName = "pack"

var (
	// fuseFunction is FUSE(table [, columns]). It cuts each row at every endpoint of the rows in its group.
	fuseFunction = definition{
		name: "fuse", arity: 2, lastIsOptional: true, columnsFromValues: fuseColumns, rows: fuseRows,
	}
	// packFunction is PACK(table [, columns]). It merges the periods of a group that certainly overlap or meet.
	packFunction = definition{
		name: packName, arity: 2, lastIsOptional: true, columnsFromValues: packColumns, rows: packRows,
	}
)

func fuseColumns(ctx *sql.Context, c *call) (sql.Schema, error) {
	grouping, err := readGrouping(ctx, c)
	if err != nil {
		return nil, err
	}
	return grouping.FusedColumns(), nil
}

func fuseRows(ctx *sql.Context, c *call) (sql.RowIter, error) {
	grouping, err := readGrouping(ctx, c)
	if err != nil {
		return nil, err
	}
	pieces, err := grouping.Fuse(ctx)
	if err != nil {
		return nil, err
	}
	return iterate(ctx, pieces)
}

func packColumns(ctx *sql.Context, c *call) (sql.Schema, error) {
	grouping, err := readGrouping(ctx, c)
	if err != nil {
		return nil, err
	}
	return grouping.PackedColumns(), nil
}

func packRows(ctx *sql.Context, c *call) (sql.RowIter, error) {
	grouping, err := readGrouping(ctx, c)
	if err != nil {
		return nil, err
	}
	rows, err := grouping.Pack(ctx)
	return sql.RowsToRowIter(rows...), err
}

// readGrouping reads the arguments of FUSE or PACK: a table, and perhaps the columns by which to group its rows.
func readGrouping(ctx *sql.Context, c *call) (*catalog.Grouping, error) {
	table, _ := c.values[0].(string)
	lastArgument, isText := c.values[len(c.values)-1].(string)
	if table == "" || !isText {
		return nil, sqlerr.BadArgument.New("Incorrect arguments to %s: give the name of a table in quotes, "+
			"then perhaps a list such as 'part, shelf'", c)
	}
	grouping, err := c.readPoint.Grouping(ctx, c.database.Name(), table)
	if err != nil {
		return nil, err
	}

	if len(c.values) > 1 {
		return grouping, grouping.By(splitColumnNames(lastArgument))
	}
	if c.name == packName {
		grouping.ByAllButPeriod()
	}
	return grouping, nil
}

// splitColumnNames splits a list at its commas. A name may be in backquotes, and may then contain commas.
func splitColumnNames(list string) (names []string) {
	if strings.TrimSpace(list) == "" {
		return nil
	}

	pending := ""
	for part := range strings.SplitSeq(list, ",") {
		pending += part
		insideQuotes := strings.Count(pending, "`")%2 == 1
		if insideQuotes {
			pending += ","
			continue
		}
		names = append(names, unquote(strings.TrimSpace(pending)))
		pending = ""
	}
	if pending != "" {
		names = append(names, strings.TrimSuffix(pending, ","))
	}
	return names
}

func unquote(name string) string {
	if len(name) > 1 && name[0] == '`' && name[len(name)-1] == '`' {
		return strings.ReplaceAll(name[1:len(name)-1], "``", "`")
	}
	return name
}

package sqlfuncs

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

const packName = "pack"

func fuseShape(ctx *sql.Context, t *tableCall) (sql.Schema, error) {
	grouping, err := t.grouping(ctx)
	if err != nil {
		return nil, err
	}
	return grouping.FusedColumns(), nil
}

func fuseRows(ctx *sql.Context, t *tableCall) (sql.RowIter, error) {
	grouping, err := t.grouping(ctx)
	if err != nil {
		return nil, err
	}
	pieces, err := grouping.Fuse(ctx)
	if err != nil {
		return nil, err
	}
	return pulled(ctx, pieces)
}

func packShape(ctx *sql.Context, t *tableCall) (sql.Schema, error) {
	grouping, err := t.grouping(ctx)
	if err != nil {
		return nil, err
	}
	return grouping.PackedColumns(), nil
}

func packRows(ctx *sql.Context, t *tableCall) (sql.RowIter, error) {
	grouping, err := t.grouping(ctx)
	if err != nil {
		return nil, err
	}
	rows, err := grouping.Pack(ctx)
	return sql.RowsToRowIter(rows...), err
}

// grouping reads the arguments of FUSE or PACK.
func (t *tableCall) grouping(ctx *sql.Context) (*catalog.Grouping, error) {
	table, _ := t.values[0].(string)
	last, isText := t.values[len(t.values)-1].(string)
	if table == "" || !isText {
		return nil, sqlerr.BadArgument.New("Incorrect arguments to %s: give the name of a table in quotes, then perhaps a list such as 'part, shelf'", t)
	}
	grouping, err := t.point.Grouping(ctx, t.database.Name(), table)
	if err != nil {
		return nil, err
	} else if len(t.values) > 1 {
		return grouping, grouping.By(columnNames(last))
	} else if t.name == packName {
		grouping.ByAllButPeriod()
	}
	return grouping, nil
}

// columnNames splits a list at its commas. A name may stand in backquotes.
func columnNames(list string) (names []string) {
	if strings.TrimSpace(list) == "" {
		return nil
	}
	pending := ""
	for part := range strings.SplitSeq(list, ",") {
		if pending += part; strings.Count(pending, "`")%2 == 1 {
			pending += ","
			continue
		}
		name := strings.TrimSpace(pending)
		if len(name) > 1 && name[0] == '`' && name[len(name)-1] == '`' {
			name = strings.ReplaceAll(name[1:len(name)-1], "``", "`")
		}
		names, pending = append(names, name), ""
	}
	if pending != "" {
		names = append(names, strings.TrimSuffix(pending, ","))
	}
	return names
}

package ddl

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// describeColumns returns the descriptors of columns.
//
// Every TIMEPOINT and TIMEFACT column gets a unit. If it states none it gets the given unit, or else the first that
// another of the columns states, or else SECOND. isZoneless names the TIMESTAMP columns that keep the behaviour of
// stored format 1, and read the same in every time zone.
func describeColumns(
	ctx *sql.Context, unit timepoint.Unit, collation sql.CollationID, columns sql.Schema,
	isZoneless func(name string) bool,
) ([]schema.Column, error) {
	for _, column := range columns {
		if typ, is := column.Type.(timepoint.Holder); is {
			unit = cmp.Or(unit, typ.TimeUnit())
		}
	}

	described := make([]schema.Column, len(columns))
	for i, column := range columns {
		described[i] = schema.DescribeColumn(column, collation)
		if err := schema.CheckName(column.Name); err != nil && !column.HiddenSystem {
			return nil, err
		}
		if err := checkClockPrecision(column, &described[i]); err != nil {
			return nil, err
		}

		if isZoneless(column.Name) {
			described[i].Instants = false
		} else if described[i].IsTimestamp() {
			if err := described[i].HoldInstants(ctx); err != nil {
				return nil, err
			}
		}

		if typ, is := column.Type.(timepoint.Holder); is {
			typ = typ.WithUnit(cmp.Or(typ.TimeUnit(), unit, timepoint.Second))
			described[i].Unit = typ.TimeUnit().String()
			if err := checkDefault(ctx, typ, column); err != nil {
				return nil, err
			}
		}
	}
	return described, nil
}

// checkDefault refuses a literal default that a TIMEPOINT or TIMEFACT column cannot hold in its unit.
func checkDefault(ctx *sql.Context, typ timepoint.Holder, column *sql.Column) error {
	if column.Default == nil || !column.Default.Resolved() || !column.Default.IsLiteral() {
		return nil
	}
	value, err := column.Default.Expr.Eval(ctx, nil)
	if value != nil && err == nil {
		_, err = typ.Cell(ctx, value)
	}
	if err != nil {
		return sqlerr.BadDefault.New("Invalid default value for '%s': %s", column.Name, sql.CastSQLError(err).Message)
	}
	return nil
}

// checkClockPrecision refuses a CURRENT_TIMESTAMP whose precision is not that of its DATETIME or TIMESTAMP column.
func checkClockPrecision(column *sql.Column, described *schema.Column) error {
	typ, isTime := column.Type.(sql.DatetimeType)
	if !isTime || types.IsDateType(typ) {
		return nil
	}
	const clock = "CURRENT_TIMESTAMP"
	expected := clock
	if typ.Precision() > 0 {
		expected = fmt.Sprintf("%s(%d)", clock, typ.Precision())
	}

	differs := func(text *string) bool { return text != nil && strings.HasPrefix(*text, clock) && *text != expected }
	switch {
	case differs(described.Default):
		return sql.ErrInvalidColumnDefaultValue.New(column.Name)
	case differs(described.OnUpdate):
		return sql.ErrInvalidOnUpdate.New(column.Name)
	default:
		return nil
	}
}

// describeColumns returns the descriptors of columns that the table is to have.
func (t *Table) describeColumns(
	ctx *sql.Context, columns sql.Schema, isZoneless func(name string) bool,
) ([]schema.Column, error) {
	database, err := t.tx.ExistingDatabase(t.desc.Home)
	if err != nil {
		return nil, err
	}
	return describeColumns(ctx, cmp.Or(database.Unit, t.desc.Unit), t.desc.CollationID, columns, isZoneless)
}

// column returns the descriptor of the named column, or the zero value if there is none.
func (t *Table) column(name string) *schema.Column {
	if position := t.desc.ColumnPosition(name); position >= 0 {
		return &t.desc.Columns[position]
	}
	return new(schema.Column)
}

// ColumnChange is a change that the SQL engine makes by rewriting a table.
type ColumnChange struct {
	// After holds all columns of the table after the change.
	After sql.PrimaryKeySchema
	// Old is nil if a column is added, and New if one is dropped. Both are nil if only the primary key changes.
	Old, New *sql.Column
	// Primary holds the columns of a primary key that is added.
	Primary []sql.IndexColumn
}

// NeedsRewrite reports whether a change may alter a stored cell of the table.
func (c ColumnChange) NeedsRewrite(table *schema.Table) bool {
	if c.Old == nil || c.New == nil {
		return true
	}
	position := table.ColumnPosition(c.Old.Name)
	old := table.Columns[position]
	changed := schema.DescribeColumn(c.New, table.CollationID)

	moves := position != c.After.IndexOfColName(c.New.Name)
	generated := changed.Generated != nil || old.Generated != nil
	return moves || generated || !old.SameType(&changed) || changed.SRID != nil ||
		changed.AutoIncrement != old.AutoIncrement
}

// isNew reports whether the named column is the one that is added or modified.
func (c ColumnChange) isNew(name string) bool { return c.New != nil && c.New.Name == name }

// ModifyColumn changes the attributes of a column that no stored cell depends on, such as its name or its default.
func (t *Table) ModifyColumn(ctx *sql.Context, name string, column *sql.Column) error {
	return t.alter(func(def *schema.TableDef) error {
		position := def.ColumnPosition(name)
		if position < 0 {
			return sql.ErrTableColumnNotFound.New(def.Name, name)
		}
		wasZoneless := func(string) bool { return t.column(name).IsZoneless() }
		described, err := t.describeColumns(ctx, sql.Schema{column}, wasZoneless)
		if err != nil {
			return err
		}
		if err := t.renameColumn(def, name, column.Name); err != nil {
			return err
		}

		described[0].Virtual = def.Columns[position].Virtual
		described[0].Unsigned = def.Columns[position].Unsigned
		def.Columns[position] = described[0]
		forbidNullsInKeys(def)
		return nil
	})
}

// SetUnsigned says whether a DECIMAL, FLOAT or DOUBLE column refuses negative values. It fails if the column should,
// but holds one.
func (t *Table) SetUnsigned(ctx *sql.Context, name string, unsigned bool) error {
	position := t.desc.ColumnPosition(name)
	if position < 0 {
		return sql.ErrTableColumnNotFound.New(t.desc.Name, name)
	}
	return t.alter(func(def *schema.TableDef) error {
		def.Columns[position].Unsigned = unsigned
		if !unsigned {
			return nil
		}
		dependOnRows(t.tx, def)
		return t.tx.Now().EachRow(ctx, t.desc, func(_ []byte, row sql.Row) error {
			if schema.IsNegative(row[position]) {
				return sql.ErrValueOutOfRange.New(row[position], "unsigned column '"+name+"'")
			}
			return nil
		})
	})
}

// BeginRewrite saves the table with its new columns and no rows. The SQL engine then converts and inserts each row.
func (t *Table) BeginRewrite(ctx *sql.Context, change ColumnChange) error {
	return t.alterAndEmpty(ctx, func(def *schema.TableDef) error {
		if err := t.adjustKeys(def, change); err != nil {
			return err
		}

		// A column that the statement restates begins to follow the time zone.
		staysZoneless := func(name string) bool { return t.column(name).IsZoneless() && !change.isNew(name) }
		columns, err := t.describeColumns(ctx, change.After.Schema, staysZoneless)
		if err != nil {
			return err
		}
		for i, column := range columns {
			if !change.isNew(column.Name) {
				columns[i].Virtual = t.column(column.Name).Virtual
				columns[i].Unsigned = t.column(column.Name).Unsigned
			} else if change.Old != nil {
				columns[i].Unsigned = t.column(change.Old.Name).Unsigned
			}
		}
		def.Columns = columns
		return nil
	})
}

// adjustKeys makes the table's indexes and other references to columns follow a change.
func (t *Table) adjustKeys(def *schema.TableDef, change ColumnChange) error {
	var err error
	switch {
	case change.Old != nil && change.New != nil:
		err = cmp.Or(
			timefact.RequireFit(change.Old.Type, change.New.Type),
			t.renameColumn(def, change.Old.Name, change.New.Name),
		)
		removeNeedlessPrefixes(def, change.New)
	case change.Old != nil:
		err = t.dropFromKeys(def, change.Old.Name)
	case change.New == nil && change.Primary == nil:
		err = removeIndex(def, schema.PrimaryName)
	}

	declaredWithColumn := change.New != nil && change.New.PrimaryKey && t.desc.HasRowIDs()
	if err != nil || change.Primary == nil && !declaredWithColumn {
		return err
	}
	columns := change.After
	if len(columns.PkOrdinals) == 0 {
		columns = sql.NewPrimaryKeySchema(columns.Schema)
	}
	return addIndex(def, primaryIndex(columns, change.Primary))
}

// renameColumn renames a column in the descriptor, and in the temporal foreign keys that refer to it.
func (t *Table) renameColumn(def *schema.TableDef, from, to string) error {
	if !strings.EqualFold(from, to) {
		if def.ColumnPosition(to) >= 0 {
			return sqlerr.DuplicateColumn.New("Duplicate column name '%s'", to)
		}
		if err := t.requireNotInFormula(from); err != nil {
			return err
		}
	}

	def.RenameColumn(from, to)
	if from == to {
		return nil
	}
	return reviseReferencesTo(t.tx, t.desc.Home, def.Name, func(key *schema.Reference) {
		schema.Rename(key.ParentColumns, from, to)
	})
}

// requireNotInFormula refuses to drop or rename a column that a generated column or the WHERE of an EXCLUDE reads.
func (t *Table) requireNotInFormula(column string) error {
	position := t.desc.ColumnPosition(column)
	for i, formula := range t.desc.Formulas {
		read, err := formula.Columns()
		if err != nil {
			return err
		}
		if slices.Contains(read, position) {
			return sqlerr.GeneratedDependency.New("Column '%s' is used by generated column '%s': drop that first",
				column, t.desc.Columns[i].Name)
		}
	}

	for _, key := range t.desc.TemporalKeys {
		read, err := key.Timeline.Filter.Columns()
		if err != nil {
			return err
		}
		if slices.Contains(read, position) {
			return columnInUse(column, "key", key.Name)
		}
	}
	return nil
}

func columnInUse(column, kind, name string) error {
	return sqlerr.InUse.New("Column '%s' is used by %s '%s': drop that first", column, kind, name)
}

// forbidNullsInKeys makes the columns of the period and of the primary key NOT NULL.
func forbidNullsInKeys(def *schema.TableDef) {
	var columns []schema.IndexColumn
	if def.Period != nil {
		columns = schema.WholeColumns([]string{def.Period.Start, def.Period.End})
	}
	if primary := def.IndexPosition(schema.PrimaryName); primary >= 0 {
		columns = append(columns, def.Indexes[primary].Columns...)
	}

	for _, named := range columns {
		position := def.ColumnPosition(named.Name)
		if position < 0 {
			continue
		}
		column := &def.Columns[position]
		column.Nullable = false
		if column.Default != nil && strings.EqualFold(*column.Default, "NULL") {
			column.Default = nil
		}
	}
}

// dropFromKeys takes a column out of every ordinary index, and drops the indexes that have no other. It fails if
// anything else uses the column.
func (t *Table) dropFromKeys(def *schema.TableDef, column string) error {
	if period := def.Period; period != nil && containsName([]string{period.Start, period.End}, column) {
		return columnInUse(column, "period", period.Name)
	}
	if err := t.requireNotInReference(column); err != nil {
		return err
	}

	isDropped := func(c schema.IndexColumn) bool { return strings.EqualFold(c.Name, column) }
	for i, index := range def.Indexes {
		if key := index.Temporal; key != nil {
			if slices.ContainsFunc(index.Columns, isDropped) || containsName(key.Differing, column) {
				return columnInUse(column, "key", index.Name)
			}
		}
		def.Indexes[i].Columns = slices.DeleteFunc(index.Columns, isDropped)
	}
	def.Indexes = slices.DeleteFunc(def.Indexes, func(index schema.Index) bool { return len(index.Columns) == 0 })
	return t.requireNotInFormula(column)
}

// removeNeedlessPrefixes makes indexes hold a whole column if its new type is not text, or is no longer than their
// prefix length.
func removeNeedlessPrefixes(def *schema.TableDef, column *sql.Column) {
	for _, index := range def.Indexes {
		for i, part := range index.Columns {
			if !strings.EqualFold(part.Name, column.Name) {
				continue
			}
			if !types.IsText(column.Type) || column.Type.(sql.StringType).MaxCharacterLength() <= int64(part.Prefix) {
				index.Columns[i].Prefix = 0
			}
		}
	}
}

// containsName reports whether a list has a name, in any case.
func containsName(names []string, name string) bool {
	return slices.ContainsFunc(names, func(listed string) bool { return strings.EqualFold(listed, name) })
}

package catalog

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/internal/zone"
)

// describeColumns returns descriptors in which every TIMEPOINT and TIMEFACT has a unit: if it states none, the given one.
func describeColumns(
	ctx *sql.Context, unit timepoint.Unit, collation sql.CollationID, columns sql.Schema,
	staysZoneless func(name string) bool,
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
		if err := checkClockDigits(column, &described[i]); err != nil {
			return nil, err
		}
		if staysZoneless(column.Name) {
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

// checkClockDigits refuses a CURRENT_TIMESTAMP of another precision than its DATETIME or TIMESTAMP column's.
func checkClockDigits(column *sql.Column, described *schema.Column) error {
	typ, isTime := column.Type.(sql.DatetimeType)
	if !isTime || types.IsDateType(typ) {
		return nil
	}
	const clock = "CURRENT_TIMESTAMP"
	fitting := clock
	if typ.Precision() > 0 {
		fitting = fmt.Sprintf("%s(%d)", clock, typ.Precision())
	}
	differs := func(text *string) bool { return text != nil && strings.HasPrefix(*text, clock) && *text != fitting }
	switch {
	case differs(described.Default):
		return sql.ErrInvalidColumnDefaultValue.New(column.Name)
	case differs(described.OnUpdate):
		return sql.ErrInvalidOnUpdate.New(column.Name)
	default:
		return nil
	}
}

var errMustRewrite = errors.New("this change needs the table to be rewritten")

// AddColumn is not reached: ShouldRewriteTable sends the engine to RewriteInserter.
func (*Table) AddColumn(*sql.Context, *sql.Column, *sql.ColumnOrder) error { return errMustRewrite }

// DropColumn is not reached either.
func (*Table) DropColumn(*sql.Context, string) error { return errMustRewrite }

// CreatePrimaryKey is not reached: the engine rewrites a table that allows it.
func (*Table) CreatePrimaryKey(*sql.Context, []sql.IndexColumn) error { return errMustRewrite }

// DropPrimaryKey implements [sql.PrimaryKeyAlterableTable].
func (t *Table) DropPrimaryKey(ctx *sql.Context) error { return t.DropIndex(ctx, schema.PrimaryName) }

// ShouldRewriteTable is false only if every stored cell stays as it is.
func (t *Table) ShouldRewriteTable(_ *sql.Context, _, after sql.PrimaryKeySchema, oldColumn, newColumn *sql.Column) bool {
	if oldColumn == nil || newColumn == nil {
		return true
	}
	position := t.desc.ColumnPosition(oldColumn.Name)
	old, changed := t.desc.Columns[position], schema.DescribeColumn(newColumn, t.desc.CollationID)
	return position != after.IndexOfColName(newColumn.Name) || !old.SameType(&changed) || changed.SRID != nil ||
		changed.AutoIncrement != old.AutoIncrement || changed.Generated != nil || old.Generated != nil
}

// ModifyColumn changes a column's name, default or other attributes that no stored cell depends on.
func (t *Table) ModifyColumn(ctx *sql.Context, name string, column *sql.Column, _ *sql.ColumnOrder) error {
	return t.alter(ctx, func(tx *Tx, def *schema.TableDef) error {
		position := def.ColumnPosition(name)
		if position < 0 {
			return sql.ErrTableColumnNotFound.New(def.Name, name)
		}
		columns, err := t.describe(ctx, tx, sql.Schema{column}, func(string) bool { return t.isZoneless(name) })
		if err != nil {
			return err
		} else if err := t.renameColumn(tx, def, name, column.Name); err != nil {
			return err
		}
		columns[0].Virtual = def.Columns[position].Virtual
		def.Columns[position] = columns[0]
		forbidNulls(def)
		return nil
	})
}

// describe returns the descriptors of changed columns. Those that pass the test stay TIMESTAMP columns of format 1.
func (t *Table) describe(
	ctx *sql.Context, tx *Tx, columns sql.Schema, staysZoneless func(name string) bool,
) ([]schema.Column, error) {
	database, err := tx.core.ExistingDatabase(t.desc.Home)
	if err != nil {
		return nil, err
	}
	return describeColumns(ctx, cmp.Or(database.Unit, t.desc.Unit), t.desc.CollationID, columns, staysZoneless)
}

func (t *Table) renameColumn(tx *Tx, def *schema.TableDef, from, to string) error {
	if !strings.EqualFold(from, to) {
		if def.ColumnPosition(to) >= 0 {
			return sqlerr.DuplicateColumn.New("Duplicate column name '%s'", to)
		} else if err := t.requireUnread(from); err != nil {
			return err
		}
	}
	def.RenameColumn(from, to)
	if from == to {
		return nil
	}
	return tx.reviseReferences(t.desc.Home, def.Name, func(key *schema.Reference) { schema.Rename(key.ParentColumns, from, to) })
}

// requireUnread refuses to take away a column that a generated column or the WHERE of an EXCLUDE reads.
func (t *Table) requireUnread(column string) error {
	for i, formula := range t.desc.Formulas {
		if read, err := formula.Columns(); err != nil {
			return err
		} else if slices.Contains(read, t.desc.ColumnPosition(column)) {
			return sqlerr.GeneratedDependency.New("Column '%s' is used by generated column '%s': drop that first", column, t.desc.Columns[i].Name)
		}
	}
	for _, key := range t.desc.TemporalKeys {
		if read, err := key.Timeline.Filter.Columns(); err != nil {
			return err
		} else if slices.Contains(read, t.desc.ColumnPosition(column)) {
			return columnInUse(column, "key", key.Name)
		}
	}
	return nil
}

func columnInUse(column, kind, name string) error {
	return sqlerr.InUse.New("Column '%s' is used by %s '%s': drop that first", column, kind, name)
}

// forbidNulls makes the columns of the period and of the primary key NOT NULL.
func forbidNulls(def *schema.TableDef) {
	var columns []schema.IndexColumn
	if def.Period != nil {
		columns = schema.WholeColumns([]string{def.Period.Start, def.Period.End})
	}
	if primary := def.IndexPosition(schema.PrimaryName); primary >= 0 {
		columns = append(columns, def.Indexes[primary].Columns...)
	}
	for _, named := range columns {
		if position := def.ColumnPosition(named.Name); position >= 0 {
			column := &def.Columns[position]
			if column.Nullable = false; column.Default != nil && strings.EqualFold(*column.Default, "NULL") {
				column.Default = nil
			}
		}
	}
}

// dropFromKeys takes a column out of every index, and drops those left without one.
func (t *Table) dropFromKeys(tx *Tx, def *schema.TableDef, column string) error {
	isDropped := func(c schema.IndexColumn) bool { return strings.EqualFold(c.Name, column) }
	if def.Period != nil && (strings.EqualFold(def.Period.Start, column) || strings.EqualFold(def.Period.End, column)) {
		return columnInUse(column, "period", def.Period.Name)
	}
	if err := t.requireNoReference(tx, column); err != nil {
		return err
	}
	for i, index := range def.Indexes {
		if index.Temporal != nil && slices.ContainsFunc(slices.Concat(index.Columns, schema.WholeColumns(index.Temporal.Differing)), isDropped) {
			return columnInUse(column, "key", index.Name)
		}
		def.Indexes[i].Columns = slices.DeleteFunc(index.Columns, isDropped)
	}
	def.Indexes = slices.DeleteFunc(def.Indexes, func(index schema.Index) bool { return len(index.Columns) == 0 })
	return t.requireUnread(column)
}

// fitPrefixes removes the prefix lengths that a column's new type has no use for.
func fitPrefixes(def *schema.TableDef, column *sql.Column) {
	for _, index := range def.Indexes {
		for i, part := range index.Columns {
			if strings.EqualFold(part.Name, column.Name) &&
				(!types.IsText(column.Type) || column.Type.(sql.StringType).MaxCharacterLength() <= int64(part.Prefix)) {
				index.Columns[i].Prefix = 0
			}
		}
	}
}

// RewriteInserter implements [sql.RewritableTable].
func (t *Table) RewriteInserter(ctx *sql.Context, _, after sql.PrimaryKeySchema, oldColumn, newColumn *sql.Column, primary []sql.IndexColumn) (sql.RowInserter, error) {
	return t.rewrite(ctx, func(tx *Tx, def *schema.TableDef) (err error) {
		switch {
		case oldColumn != nil && newColumn != nil:
			err = cmp.Or(timefact.RequireFit(oldColumn.Type, newColumn.Type), t.renameColumn(tx, def, oldColumn.Name, newColumn.Name))
			fitPrefixes(def, newColumn)
		case oldColumn != nil:
			err = t.dropFromKeys(tx, def, oldColumn.Name)
		case newColumn == nil && primary == nil:
			err = removeIndex(def, schema.PrimaryName)
		}
		if err == nil && (primary != nil || newColumn != nil && newColumn.PrimaryKey && t.desc.HasRowIDs()) {
			if len(after.PkOrdinals) == 0 {
				after = sql.NewPrimaryKeySchema(after.Schema)
			}
			err = addIndex(def, primaryIndex(after, primary))
		}
		if err != nil {
			return err
		}
		columns, err := t.describe(ctx, tx, after.Schema, func(name string) bool {
			return t.isZoneless(name) && (newColumn == nil || name != newColumn.Name)
		})
		// The engine goes on to convert each row to these columns.
		zone.UseClockTypes(after.Schema)
		for i, column := range columns {
			if newColumn == nil || column.Name != newColumn.Name {
				columns[i].Virtual = t.IsVirtual(column.Name)
			}
		}
		def.Columns = columns
		return err
	})
}

// rewrite stores a changed descriptor with empty spaces, and returns an editor to fill them. The table
// that it is called on goes on reading the old rows.
func (t *Table) rewrite(ctx *sql.Context, change func(tx *Tx, def *schema.TableDef) error) (*editor, error) {
	target := &Table{desc: t.desc}
	t.superseded = true
	err := target.alter(ctx, func(tx *Tx, def *schema.TableDef) error {
		tx.pinRows(def)
		if err := change(tx, def); err != nil {
			return err
		}
		forbidNulls(def)
		return tx.renewSpaces(ctx, def)
	})
	if err != nil {
		return nil, err
	}
	rows := target.editor(ctx)
	rows.rewriting = true
	return rows, requireKeyableColumns(target.desc)
}

// copyInto is rewrite for a change that leaves the columns as they are.
func (t *Table) copyInto(ctx *sql.Context, change func(tx *Tx, def *schema.TableDef) error) error {
	rows, err := t.rewrite(ctx, change)
	if err != nil {
		return err
	}
	err = rows.tx.core.Now().EachRow(ctx, t.desc, func(_ []byte, row sql.Row) error {
		return rows.Insert(ctx, t.desc.ClockRow(t.desc.Zone(ctx), row))
	})
	*t = Table{desc: rows.desc}
	return err
}

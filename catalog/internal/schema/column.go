package schema

import (
	"context"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
)

// Column is the descriptor of a column. Expressions are SQL text.
type Column struct {
	Name string `json:"name"`
	// Type is SQL text. For an ENUM, a SET, a TIMEPOINT or a TIMEFACT it is only the type's name, and Members or Unit
	// has the rest.
	Type          string   `json:"type"`
	Unit          string   `json:"unit,omitempty"`
	Members       []string `json:"members,omitempty"`
	Collation     string   `json:"collation,omitempty"`
	SRID          *uint32  `json:"srid,omitempty"`
	Nullable      bool     `json:"nullable,omitempty"`
	Default       *string  `json:"default,omitempty"`
	Generated     *string  `json:"generated,omitempty"`
	OnUpdate      *string  `json:"onUpdate,omitempty"`
	Virtual       bool     `json:"virtual,omitempty"`
	AutoIncrement bool     `json:"autoIncrement,omitempty"`
	Invisible     bool     `json:"invisible,omitempty"`
	// Instants marks a TIMESTAMP whose cells and literal default are stored in UTC. A TIMESTAMP column that was created
	// in format 1 lacks the mark, and stores clock times as they were written.
	Instants bool `json:"instants,omitempty"`
	// Unsigned marks a DECIMAL, a FLOAT or a DOUBLE that takes no negative value. An integer has that in its Type.
	Unsigned bool `json:"unsigned,omitempty"`
	// System marks the hidden column behind an index on an expression.
	System  bool   `json:"system,omitempty"`
	Comment string `json:"comment,omitempty"`
	Extra   string `json:"extra,omitempty"`
}

// The values of Column.Type that are not complete SQL.
const (
	TimepointType = "timepoint"
	timefactType  = "timefact"
	enumType      = "enum"
	setType       = "set"
)

// DescribeColumn returns the descriptor of a column. A text column without a collation gets the given one.
func DescribeColumn(c *sql.Column, collation sql.CollationID) Column {
	column := Column{
		Name: c.Name, Nullable: c.Nullable && !c.PrimaryKey,
		Default: textOf(c.Default), Generated: textOf(c.Generated), OnUpdate: textOf(c.OnUpdate),
		Virtual: c.Virtual, AutoIncrement: c.AutoIncrement, Invisible: c.Hidden, System: c.HiddenSystem,
		Comment: c.Comment, Extra: c.Extra,
	}

	collated, isCollated := c.Type.(sql.TypeWithCollation)
	if isCollated {
		if collated.Collation() != sql.Collation_Unspecified {
			collation = collated.Collation()
		}
		column.Collation = collation.Name()
	}

	switch typ := c.Type.(type) {
	case timepoint.Type:
		column.Type, column.Unit = TimepointType, typ.Unit.String()
	case timefact.Type:
		column.Type, column.Unit = timefactType, typ.Unit.String()
	case sql.EnumType:
		column.Type, column.Members = enumType, typ.Values()
	case sql.SetType:
		column.Type, column.Members = setType, typ.Values()
	case sql.TypeWithCollation:
		column.Type = typ.StringWithTableCollation(typ.Collation())
	default:
		column.Type = typ.String()
	}

	column.Instants = column.IsTimestamp()
	if spatial, isSpatial := c.Type.(sql.SpatialColumnType); isSpatial {
		if srid, defined := spatial.GetSpatialTypeSRID(); defined {
			column.SRID = &srid
		}
	}
	return column
}

func textOf(expression *sql.ColumnDefaultValue) *string {
	if expression == nil {
		return nil
	}
	return new(expression.String())
}

func expressionOf(text *string) *sql.ColumnDefaultValue {
	if text == nil {
		return nil
	}
	return sql.NewUnresolvedColumnDefaultValue(*text)
}

// HoldsTime reports whether the column is a TIMEPOINT or a TIMEFACT.
func (c Column) HoldsTime() bool { return c.Type == TimepointType || c.Type == timefactType }

// IsNegative reports whether a cell is a DECIMAL, a FLOAT or a DOUBLE below zero, which [Column.Unsigned] forbids.
func IsNegative(cell any) bool {
	switch cell := cell.(type) {
	case *apd.Decimal:
		return cell.Sign() < 0
	case float32:
		return cell < 0
	case float64:
		return cell < 0
	}
	return false
}

// SameType reports whether two columns store the same values in the same way. It is always false for an ENUM or a SET.
func (c *Column) SameType(other *Column) bool {
	return c.Type == other.Type && c.Unit == other.Unit && c.Collation == other.Collation &&
		c.Instants == other.Instants && len(c.Members)+len(other.Members) == 0
}

func (c *Column) sqlType(database string) (sql.Type, error) {
	collation, err := sql.ParseCollation("", c.Collation, false)
	if err != nil {
		return nil, err
	}

	switch c.Type {
	case TimepointType:
		unit, err := timepoint.ParseUnit(c.Unit)
		return timepoint.Type{Database: database, Unit: unit}, err
	case timefactType:
		unit, err := timepoint.ParseUnit(c.Unit)
		return timefact.NewType(database, unit), err
	case enumType:
		return types.CreateEnumType(c.Members, collation)
	case setType:
		return types.CreateSetType(c.Members, collation)
	}

	text := c.Type
	if c.Collation != "" && collation != sql.Collation_binary {
		text += " COLLATE " + c.Collation
	}
	typ, err := planbuilder.ParseColumnTypeString(context.Background(), text)
	if spatial, isSpatial := typ.(sql.SpatialColumnType); isSpatial && c.SRID != nil {
		typ = spatial.SetSRID(*c.SRID)
	}
	return typ, err
}

// sqlColumn returns a new column each time, because the SQL engine modifies the columns that it is given. The result is
// never marked as virtual: every column is stored, and the mark would make the SQL engine skip the table's CHECK
// constraints.
func (c *Column) sqlColumn(typ sql.Type, database, table string) sql.Column {
	return sql.Column{
		Name: c.Name, Type: typ, Source: table, DatabaseSource: database, Nullable: c.Nullable,
		Default: expressionOf(c.Default), Generated: expressionOf(c.Generated), OnUpdate: expressionOf(c.OnUpdate),
		AutoIncrement: c.AutoIncrement, Hidden: c.Invisible, HiddenSystem: c.System,
		Comment: c.Comment, Extra: c.Extra,
	}
}

package ddl

import (
	"encoding/json"

	"github.com/meanwhiledb/meanwhile/catalog/internal/schema"
	"github.com/meanwhiledb/meanwhile/catalog/internal/txn"
)

// A routine is any object of a database but a table: a view, a trigger, a procedure, a rule or a granularity.

// SaveRoutine saves a routine. If one of that kind and name exists, SaveRoutine returns ifExists, or replaces it if
// ifExists is nil. A replacement keeps its place in the order of creation.
func SaveRoutine(tx *txn.Tx, databaseName string, kind schema.Kind, routine schema.Routine, ifExists error) error {
	database, err := tx.ExistingDatabase(databaseName)
	if err != nil {
		return err
	}
	old, exists := database.Routine(kind, routine.Name)
	if exists && ifExists != nil {
		return ifExists
	}

	if exists {
		routine.Order = old.Order
	} else if others := database.Routines(kind); len(others) > 0 {
		routine.Order = others[len(others)-1].Order + 1
	}
	descriptor, err := json.Marshal(routine)
	if err != nil {
		return err
	}
	_, err = saveObject(tx, databaseName, kind, routine.Name, descriptor)
	return err
}

// DropRoutine removes a routine, or returns ifAbsent if there is none.
func DropRoutine(tx *txn.Tx, databaseName string, kind schema.Kind, name string, ifAbsent error) error {
	database, err := tx.ExistingDatabase(databaseName)
	if err != nil {
		return err
	}
	if _, exists := database.Routine(kind, name); !exists {
		return ifAbsent
	}
	return deleteObject(tx, databaseName, kind, name)
}

// ReviseTriggers replaces the statement of each trigger of a database with what revise returns.
func ReviseTriggers(tx *txn.Tx, databaseName string, revise func(trigger schema.Routine) string) error {
	database, err := tx.ExistingDatabase(databaseName)
	if err != nil {
		return err
	}
	for _, trigger := range database.Routines(schema.TriggerKind) {
		revised := revise(trigger)
		if revised == trigger.Statement {
			continue
		}
		trigger.Statement = revised
		if err := SaveRoutine(tx, databaseName, schema.TriggerKind, trigger, nil); err != nil {
			return err
		}
	}
	return nil
}

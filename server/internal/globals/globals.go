// Package globals gives global system variables their values: by SET GLOBAL, by SET PERSIST, and at start-up.
//
// The SQL engine keeps the running values, in one table for the whole process. A persisted value is also kept in the
// store as text, and is applied whenever a server starts on that store.
//
// Invariants:
//
//  1. Every value passes the checks of SET GLOBAL before it is stored or applied, wherever it comes from.
//  2. A SET that persists stores and applies all of its global values, or none.
//  3. Linked variables are set, stored and removed together.
//
// Start at [Runner.Set]. startup.go applies the stored values and those of the server's configuration.
package globals

import (
	"fmt"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
)

// synonyms maps each name of the isolation level to the other.
var synonyms = map[string]string{"transaction_isolation": "tx_isolation", "tx_isolation": "transaction_isolation"}

// implied maps a character set to its collation, and back. The SQL engine sets one whenever the other is set.
var implied = map[string]string{
	"character_set_server": "collation_server", "collation_server": "character_set_server",
	"character_set_connection": "collation_connection", "collation_connection": "character_set_connection",
}

// Synonym returns the other name of a variable, or "" if it has only one.
func Synonym(name string) string { return synonyms[strings.ToLower(name)] }

// values holds checked values of global variables, by name in lower case.
type values map[string]sql.SystemVarValue

// add checks a value as SET GLOBAL would, and records it under each name of its variable. Warnings go to the context.
func (v values) add(ctx *sql.Context, name string, value any) error {
	name = strings.ToLower(name)
	variable, _, _ := sql.SystemVariables.GetGlobal(name)
	if variable == nil {
		return sql.ErrUnknownSystemVariable.New(name)
	}
	checked, err := variable.SetValue(ctx, value, true)
	if err != nil {
		return err
	}

	v[name] = checked
	if synonym := Synonym(name); synonym != "" {
		v[synonym] = checked
	}
	return nil
}

// apply makes the values the running ones. A session that opens meanwhile sees all of them or none.
func (v values) apply() error {
	plain := map[string]any{}
	for name, checked := range v {
		plain[name] = checked.Val
	}
	return sql.SystemVariables.AssignValues(plain)
}

// texts returns the values as one would type them.
func (v values) texts() (map[string]string, error) {
	texts := map[string]string{}
	for name, checked := range v {
		text, err := format(checked)
		if err != nil {
			return nil, err
		}
		texts[name] = text
	}
	return texts, nil
}

func format(checked sql.SystemVarValue) (string, error) {
	switch value := checked.Val.(type) {
	case int8: // Only Boolean variables have this type.
		if value == 0 {
			return "OFF", nil
		}
		return "ON", nil
	case uint64:
		if flags, isSet := checked.Var.GetType().(sql.SetType); isSet {
			return flags.BitsToString(value)
		}
	}
	return fmt.Sprint(checked.Val), nil
}

package session

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/internal/budget"
	"github.com/meanwhiledb/meanwhile/internal/fastpath"
	"github.com/meanwhiledb/meanwhile/server/internal/wire"
)

// This file defines the system variables. The SQL engine lets a client set any of MySQL's variables, but reads few of
// them. So that none is ignored silently, each is in one of three classes: it is honoured, it is fixed at its default,
// or setting it gives a warning.

var fastPathsVariable = &sql.MysqlSystemVariable{
	Name:    fastpath.Variable,
	Scope:   sql.GetMysqlScope(sql.SystemVariableScope_Both),
	Dynamic: true,
	Type:    types.NewSystemBoolType(fastpath.Variable),
	Default: int8(1),
}

var statementMemoryVariable = &sql.MysqlSystemVariable{
	Name:    budget.Variable,
	Scope:   sql.GetMysqlScope(sql.SystemVariableScope_Both),
	Dynamic: true,
	Type:    types.NewSystemIntType(budget.Variable, budget.MinBytes, math.MaxInt64/2, false),
	Default: int64(budget.DefaultBytes),
}

// changedDefaults replace those of the SQL engine.
var changedDefaults = map[string]any{
	"version":                Version,
	"version_comment":        "Meanwhile",
	"max_allowed_packet":     int64(wire.MaxCommandBytes),
	"local_infile":           int8(1),
	"lower_case_table_names": int64(2),
	// A merge join relies on an order that the index keys of padded collations do not keep.
	"disable_merge_join": int8(1),
}

// The honouredVariables take effect, and so do all variables whose names begin with one of honouredPrefixes.
var (
	honouredVariables = strings.Fields(`autocommit completion_type foreign_key_checks group_concat_max_len
		innodb_lock_wait_timeout innodb_snapshot_isolation interactive_timeout last_insert_id lock_wait_timeout
		lock_warnings long_query_time max_execution_time net_read_timeout net_write_timeout sql_notes sql_safe_updates
		sql_select_limit time_zone timestamp transaction_isolation transaction_read_only tx_isolation tx_read_only
		unique_checks wait_timeout`)
	honouredPrefixes = []string{"character_set_", "collation_", "meanwhile_"}
)

// The fixedVariables would change results or access, so any value but the default is refused.
var fixedVariables = strings.Fields(`auto_increment_increment default_collation_for_utf8mb4 default_table_encryption
	default_week_format disable_merge_join div_precision_increment explicit_defaults_for_timestamp init_connect
	insert_id lc_time_names local_infile mandatory_roles offline_mode partial_revokes pseudo_thread_id rand_seed1
	read_only require_secure_transport sql_auto_is_null sql_require_primary_key super_read_only`)

// These flags of sql_mode have no effect. The refusedModes would change results if they were ignored. The ignoredModes
// only leave an error where MySQL would continue, so they get a warning.
var (
	refusedModes = []string{sql.HighNotPrecedence, sql.PadCharToFullLength, sql.TimeTruncateFractional}
	ignoredModes = []string{sql.AllowInvalidDates, sql.NoUnsignedSubtraction}
)

// installVariables adds Meanwhile's variables and defaults to the SQL engine's table for the whole process.
func installVariables() {
	added := append(catalog.Variables(), fastPathsVariable, statementMemoryVariable)
	added = append(added, isolationVariables()...)
	for name, value := range changedDefaults {
		stock, _, _ := sql.SystemVariables.GetGlobal(name)
		changed := *stock.(*sql.MysqlSystemVariable)
		changed.Default = value
		added = append(added, &changed)
	}
	sql.SystemVariables.AddSystemVariables(added)
	guardVariables()
}

// guardVariables makes every variable that is not honoured refuse a new value, or warn of it.
func guardVariables() {
	var guarded []sql.SystemVariable
	for name := range sql.SystemVariables.GetAllGlobalVariables() {
		found, _, _ := sql.SystemVariables.GetGlobal(name)
		stock, isStock := found.(*sql.MysqlSystemVariable)
		if !isStock || !stock.Dynamic {
			continue
		}
		variable := withMySQLDefault(*stock)
		if !isHonoured(name) {
			variable.NotifyChanged = checkNewValue
		}
		guarded = append(guarded, &variable)
	}
	sql.SystemVariables.AddSystemVariables(guarded)
}

// withMySQLDefault corrects the defaults and ranges that the SQL engine has wrong, for variables that it never reads.
func withMySQLDefault(variable sql.MysqlSystemVariable) sql.MysqlSystemVariable {
	switch variable.Name {
	case "lc_time_names":
		variable.Default = "en_US"
	case "timestamp":
		variable.Default = float64(0)
		variable.Type = types.NewSystemDoubleType(variable.Name, 0, math.MaxInt32)
	case "sql_select_limit":
		variable.Default = uint64(math.MaxUint64)
		variable.Type = types.NewSystemUintType(variable.Name, 0, math.MaxUint64)
	}
	return variable
}

func isHonoured(name string) bool {
	hasPrefix := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	return slices.Contains(honouredVariables, name) || slices.ContainsFunc(honouredPrefixes, hasPrefix)
}

// checkNewValue refuses, or warns of, a new value for a variable that is not honoured.
func checkNewValue(ctx *sql.Context, _ sql.SystemVariableScope, value sql.SystemVarValue) error {
	name := value.Var.GetName()
	if name == "sql_mode" {
		return checkNewMode(ctx, value)
	}

	defaultValue := fmt.Sprint(value.Var.GetDefault())
	if strings.EqualFold(fmt.Sprint(value.Val), defaultValue) {
		return nil
	}
	if slices.Contains(fixedVariables, name) {
		return sqlerr.Unsupported.New("Changing %s is not supported: it is always '%s'", name, defaultValue)
	}
	warnIgnored(ctx, "The variable "+name)
	return nil
}

func checkNewMode(ctx *sql.Context, value sql.SystemVarValue) error {
	flags, err := value.Var.GetType().(sql.SetType).BitsToString(value.Val.(uint64))
	if err != nil {
		return err
	}
	for flag := range strings.SplitSeq(flags, ",") {
		if slices.Contains(refusedModes, flag) {
			return sqlerr.Unsupported.New("The SQL mode %s is not supported", flag)
		}
		if slices.Contains(ignoredModes, flag) {
			warnIgnored(ctx, "The SQL mode "+flag)
		}
	}
	return nil
}

// warnIgnored warns that some clauses or settings have no effect.
func warnIgnored(ctx *sql.Context, subjects ...string) {
	for _, subject := range subjects {
		ctx.Warn(sqlerr.Unsupported.New("").Num, "%s is accepted, but has no effect", subject)
	}
}

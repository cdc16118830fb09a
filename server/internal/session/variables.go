package session

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// The engine lets a client set any of MySQL's variables, and reads few of them. Each therefore falls into one of three
// classes: it is honoured, it is fixed at its default, or setting it gives a warning.

// honouredVariables have their effect, and so have all whose names begin with one of honouredPrefixes.
var (
	honouredVariables = strings.Fields(`autocommit completion_type foreign_key_checks group_concat_max_len
		interactive_timeout last_insert_id lock_warnings long_query_time max_execution_time net_read_timeout
		net_write_timeout sql_notes sql_safe_updates sql_select_limit time_zone timestamp transaction_read_only
		tx_read_only unique_checks wait_timeout`)
	honouredPrefixes = []string{"character_set_", "collation_", "meanwhile_"}
)

// fixedVariables would change results or access, so any value but the default is refused.
var fixedVariables = strings.Fields(`auto_increment_increment default_collation_for_utf8mb4 default_table_encryption
	default_week_format disable_merge_join div_precision_increment explicit_defaults_for_timestamp init_connect insert_id
	lc_time_names local_infile mandatory_roles offline_mode partial_revokes pseudo_thread_id rand_seed1 read_only
	require_secure_transport sql_auto_is_null sql_require_primary_key super_read_only`)

// The flags of sql_mode that have no effect. Ignoring a refused one would change results. Ignoring one of the others
// only leaves an error where MySQL would go on.
var (
	refusedModes = []string{sql.HighNotPrecedence, sql.PadCharToFullLength, sql.TimeTruncateFractional}
	ignoredModes = []string{sql.AllowInvalidDates, sql.NoUnsignedSubtraction}
)

// screenVariables makes every variable that is not honoured refuse a new value, or warn of it.
func screenVariables() {
	var screened []sql.SystemVariable
	for name := range sql.SystemVariables.GetAllGlobalVariables() {
		found, _, _ := sql.SystemVariables.GetGlobal(name)
		stock, isStock := found.(*sql.MysqlSystemVariable)
		if !isStock || !stock.Dynamic {
			continue
		}
		variable := withMySQLsDefault(*stock)
		if !isHonoured(name) {
			variable.NotifyChanged = screenValue
		}
		screened = append(screened, &variable)
	}
	sql.SystemVariables.AddSystemVariables(screened)
}

// withMySQLsDefault corrects the defaults and ranges that the engine made up for variables which it does not read.
func withMySQLsDefault(variable sql.MysqlSystemVariable) sql.MysqlSystemVariable {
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

func screenValue(ctx *sql.Context, _ sql.SystemVariableScope, value sql.SystemVarValue) error {
	name := value.Var.GetName()
	if name == "sql_mode" {
		return screenMode(ctx, value)
	}
	byDefault := fmt.Sprint(value.Var.GetDefault())
	if strings.EqualFold(fmt.Sprint(value.Val), byDefault) {
		return nil
	}
	if slices.Contains(fixedVariables, name) {
		return sqlerr.Unsupported.New("Changing %s is not supported: it is always '%s'", name, byDefault)
	}
	warnIgnored(ctx, "The variable "+name)
	return nil
}

func screenMode(ctx *sql.Context, value sql.SystemVarValue) error {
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

// warnIgnored says that some clauses or settings have no effect.
func warnIgnored(ctx *sql.Context, subjects ...string) {
	for _, subject := range subjects {
		ctx.Warn(sqlerr.Unsupported.New("").Num, "%s is accepted, but has no effect", subject)
	}
}

// GetSessionVariable implements [sql.Session]. It adds the two variables that show the session's state.
func (s *Session) GetSessionVariable(ctx *sql.Context, name string) (any, error) {
	if strings.EqualFold(name, "last_insert_id") {
		return s.GetLastQueryInfo().LastInsertId.Load(), nil
	}
	value, err := s.BaseSession.GetSessionVariable(ctx, name)
	if strings.EqualFold(name, "timestamp") && value == float64(0) {
		return float64(ctx.QueryTime().UnixMicro()) / 1e6, err
	}
	return value, err
}

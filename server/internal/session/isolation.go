package session

import (
	"math"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/catalog"
)

// The variables that say how transactions are isolated.
const (
	levelVariable             = "transaction_isolation"
	snapshotIsolationVariable = "innodb_snapshot_isolation"
	patienceVariable          = "meanwhile_lock_patience"
	rowTimeoutVariable        = "innodb_lock_wait_timeout"
	tableTimeoutVariable      = "lock_wait_timeout"
	constraintsVariable       = "meanwhile_constraints"
)

// isolationVariables returns those that the SQL engine lacks, or gives a range of one value.
func isolationVariables() []sql.SystemVariable {
	variable := func(name string, typ sql.Type) *sql.MysqlSystemVariable {
		return &sql.MysqlSystemVariable{
			Name: name, Type: typ, Scope: sql.GetMysqlScope(sql.SystemVariableScope_Both), Dynamic: true,
		}
	}
	snapshot := variable(snapshotIsolationVariable, types.NewSystemBoolType(snapshotIsolationVariable))
	snapshot.Default = int8(1)
	patience := variable(patienceVariable, types.NewSystemIntType(patienceVariable, 0, math.MaxInt32, false))
	patience.Default = int64(2000)
	timeout := variable(rowTimeoutVariable, types.NewSystemIntType(rowTimeoutVariable, 0, 1<<30, false))
	timeout.Default = int64(50)
	constraints := variable(constraintsVariable, types.NewSystemEnumType(constraintsVariable, "deferred", "immediate"))
	constraints.Default = "deferred"
	return []sql.SystemVariable{snapshot, patience, timeout, constraints}
}

// isolationSettings caches those variables.
type isolationSettings struct {
	// level is spelled as in the variable, or as in SET TRANSACTION.
	level                string
	usesLatestRows       bool
	limits               catalog.WaitLimits
	immediateConstraints bool
}

func readIsolationSettings(ctx *sql.Context) isolationSettings {
	return isolationSettings{
		level:          readVariable[string](ctx, levelVariable),
		usesLatestRows: readVariable[int8](ctx, snapshotIsolationVariable) == 0,
		limits: catalog.WaitLimits{
			Patience: time.Duration(readVariable[int64](ctx, patienceVariable)) * time.Millisecond,
			Row:      time.Duration(readVariable[int64](ctx, rowTimeoutVariable)) * time.Second,
			Table:    time.Duration(readVariable[int64](ctx, tableTimeoutVariable)) * time.Second,
		},
		immediateConstraints: strings.EqualFold(readVariable[string](ctx, constraintsVariable), "immediate"),
	}
}

// isolation returns that of a transaction which begins now.
func (s *Session) isolation(ctx *sql.Context) catalog.Isolation {
	settings := &s.settings(ctx).isolation
	isolation := catalog.Isolation{UsesLatestRows: settings.usesLatestRows}
	level := settings.level
	if s.next.level != "" {
		level = s.next.level
	}
	switch {
	case strings.HasSuffix(level, "COMMITTED"):
		isolation.Level = catalog.ReadCommitted
	case strings.HasSuffix(level, "SERIALIZABLE"):
		isolation.Level = catalog.Serializable
	}
	return isolation
}

package syntax

import ast "github.com/dolthub/vitess/go/vt/sqlparser"

// ControlsTransaction reports whether a statement begins or ends a transaction, or uses a savepoint.
func ControlsTransaction(statement ast.Statement) bool {
	switch statement := statement.(type) {
	case *ast.Begin, *ast.Commit, *ast.Rollback, *ast.Savepoint, *ast.RollbackSavepoint, *ast.ReleaseSavepoint:
		return true
	case ast.InjectedStatement:
		_, isCompletion := statement.Statement.(*Completion)
		return isCompletion
	}
	return false
}

// CommitsImplicitly reports whether a statement changes a schema or an account. As in MySQL, such a statement commits
// the open transaction before it runs, and commits itself afterwards.
func CommitsImplicitly(statement ast.Statement) bool {
	switch statement := statement.(type) {
	case *ast.DDL:
		return !statement.Temporary
	case ast.InjectedStatement:
		switch added := statement.Statement.(type) {
		case *Declaration:
			return !added.IsShow()
		case *Definition:
			return CommitsImplicitly(added.Stock)
		}
	case *ast.AlterTable, *ast.DBDDL,
		*ast.CreateUser, *ast.RenameUser, *ast.DropUser, *ast.CreateRole, *ast.DropRole,
		*ast.GrantPrivilege, *ast.GrantRole, *ast.RevokePrivilege, *ast.RevokeRole:
		return true
	}
	return false
}

// FixesReadView is the characteristic that a BEGIN gets for WITH CONSISTENT SNAPSHOT, which the stock parser drops.
const FixesReadView = "with consistent snapshot"

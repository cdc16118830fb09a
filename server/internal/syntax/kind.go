package syntax

import ast "github.com/dolthub/vitess/go/vt/sqlparser"

// Controls reports whether a statement begins or ends a transaction, or uses a savepoint.
func Controls(statement ast.Statement) bool {
	switch statement := statement.(type) {
	case *ast.Begin, *ast.Commit, *ast.Rollback, *ast.Savepoint, *ast.RollbackSavepoint, *ast.ReleaseSavepoint:
		return true
	case ast.InjectedStatement:
		_, completes := statement.Statement.(*Completion)
		return completes
	}
	return false
}

// Defines reports whether a statement commits what came before it, and then itself.
func Defines(statement ast.Statement) bool {
	switch statement := statement.(type) {
	case *ast.DDL:
		return !statement.Temporary
	case ast.InjectedStatement:
		switch added := statement.Statement.(type) {
		case *Declaration:
			return added.Action != ShowCreate && added.Action != ShowAll
		case *Definition:
			return Defines(added.Stock)
		}
	case *ast.AlterTable, *ast.DBDDL,
		*ast.CreateUser, *ast.RenameUser, *ast.DropUser, *ast.CreateRole, *ast.DropRole,
		*ast.GrantPrivilege, *ast.GrantRole, *ast.RevokePrivilege, *ast.RevokeRole:
		return true
	}
	return false
}

// Locks reports whether a statement reads FOR UPDATE, or in share mode.
func Locks(statement ast.Statement) (locks bool) {
	_ = ast.Walk(func(node ast.SQLNode) (bool, error) { // It returns only the errors of this function.
		switch node := node.(type) {
		case *ast.Select:
			locks = locks || node != nil && node.Lock != nil && node.Lock.Type != ""
		case *ast.SetOp:
			locks = locks || node != nil && node.Lock != nil && node.Lock.Type != ""
		case ast.Values:
			return false, nil
		}
		return !locks, nil
	}, statement)
	return locks
}

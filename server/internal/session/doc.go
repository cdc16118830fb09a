// Package session runs the statements of a connection, and decides where its transactions begin and end.
//
// The SQL engine (go-mysql-server) plans and executes statements, but is never told of a transaction. The catalog's
// tables ask the [Session] for the open one, and it begins one if there is none. A statement takes this path:
//
//	Execute              lists it as a process, starts its timer, and converts its errors   statement.go
//	run                  decides which transaction it belongs to                            statement.go
//	performRestartably   runs it again if a row that it locks has changed                   restart.go
//	atomically           undoes its writes if it fails                                      transaction.go
//	perform              checks the account and applies the session's modes                 dispatch.go
//	dispatch             hands it to the SQL engine, or to package ddl, show or direct      dispatch.go
//
// The statements of a procedure come back from the SQL engine, and enter this path at run (procedure.go).
//
// Invariants:
//
//  1. A statement that fails or panics leaves no writes behind. Earlier writes of its transaction stay.
//  2. If an autocommit statement returns no error, its writes are durable.
//  3. An autocommit statement that meets a write conflict is retried, but only if the client has seen none of its
//     result and the session's state can be restored (checkpoint.go).
//  4. A change of schema or of accounts commits the open transaction first, and then runs as an autocommit statement.
//  5. Between statements a session holds a snapshot only while the client has a transaction open.
//  6. One goroutine uses a session. Others touch only its process entry and its timer, which have locks.
//
// Start at [Session.Execute]. [Engine] holds what the sessions of one server share.
package session

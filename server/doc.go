// Package server runs Meanwhile, a MySQL-compatible database for histories with unknown times, in the calling process.
//
// [Start] opens a store and serves it over the MySQL protocol, and optionally over HTTP, until [Server.Shutdown].
// [Verify] checks a store without serving it.
//
// The SQL engine, go-mysql-server, keeps its functions and global variables for the whole process. So the servers in
// one process share the global variables.
//
// # Inside the package
//
// The protocol is implemented by vitess. A connection is accepted in listener.go and authenticated in login.go. vitess
// then calls handler.go or prepared.go for each command. They run it in the client's session (client.go, package
// internal/session), and send its rows through result_buffer.go. Start reading at handler.go.
//
// Invariants:
//
//  1. A client has one session at a time, and only its connection's goroutine runs statements in it.
//  2. Text is UTF-8 inside the server. It is converted from and to the client's character set at the connection.
//  3. The server does not start to listen beyond loopback while root has no password.
//  4. The store is closed only after every connection and HTTP request has ended.
package server

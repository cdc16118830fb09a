// Package wire adds to the MySQL protocol, as vitess implements it, what vitess does not let a handler do.
//
// A [Filter] sits between a vitess connection and its socket, and sees every packet after the handshake:
//
//	client <-> Socket <-> TLS, if any <-> Filter <-> vitess <-> the server's handler
//
// The filter intercepts the commands that vitess handles wrongly, which command.go lists. In place of each it gives
// vitess a harmless placeholder command, so that the handler is called and can fetch the real one with
// [Filter.TakeCommand]. The filter also limits the size of a command, sets timeouts, notices a client that disconnects
// during a statement, and lets the handler replace the packet that ends a reply. Start reading at filter.go.
//
// Invariants:
//
//  1. A command reaches either vitess or the handler, unchanged, unless it is too large.
//  2. The filter shares vitess's packet sequence number, and keeps it right for the packets that vitess does not see.
//  3. One goroutine reads a connection at a time: the disconnect watcher during a statement, and otherwise its own.
package wire

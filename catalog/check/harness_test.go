package check_test

import (
	"context"
	"database/sql"
	"testing"

	_ "github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/server"
)

// client is one connection to a server that runs in the test's process.
type client struct {
	conn *sql.Conn
	// stop closes the connection and shuts the server down.
	stop func()
}

// startServer serves the store in a folder on loopback, and connects to its database "test".
func startServer(t *testing.T, folder string) client {
	t.Helper()
	running, err := server.Start(server.Config{DataDir: folder, Address: "127.0.0.1:0"})
	require.NoError(t, err)
	pool, err := sql.Open("mysql", "root@tcp("+running.Addr().String()+")/")
	require.NoError(t, err)
	conn, err := pool.Conn(t.Context())
	require.NoError(t, err)

	c := client{conn: conn, stop: func() {
		require.NoError(t, conn.Close())
		require.NoError(t, pool.Close())
		require.NoError(t, running.Shutdown(context.Background()))
	}}
	c.mustExec(t, "CREATE DATABASE IF NOT EXISTS test", "USE test")
	return c
}

func (c client) mustExec(t *testing.T, statements ...string) {
	t.Helper()
	for _, statement := range statements {
		_, err := c.conn.ExecContext(t.Context(), statement)
		require.NoError(t, err, "%.200s", statement)
	}
}

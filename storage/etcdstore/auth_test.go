package etcdstore_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/storage/etcdstore"
	"github.com/meanwhiledb/meanwhile/storage/etcdstore/etcdtest"
	"github.com/meanwhiledb/meanwhile/storage/storagetest"
)

func TestAnExpiredTokenIsReplaced(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1, "--bcrypt-cost=4", "--auth-token-ttl=1")
	access := etcdstore.Access{User: "root", Password: "pencil"}
	store := open(t, etcdstore.Options{Access: access}, cluster.URLs()...)
	commit := func(when string) { require.NoError(t, store.Commit(t.Context(), storagetest.Set("k", when)), when) }
	commit("before etcd has accounts")

	admin := cluster.Client()
	_, err := admin.UserAdd(t.Context(), "root", "pencil")
	require.NoError(t, err)
	_, err = admin.UserGrantRole(t.Context(), "root", "root")
	require.NoError(t, err)
	_, err = admin.AuthEnable(t.Context())
	require.NoError(t, err)
	commit("once it has them")

	time.Sleep(2500 * time.Millisecond) // etcd looks for expired tokens each second.
	commit("after an idle time")

	// Let etcd flush the login. Otherwise it replays that after the restart, and the token stays valid.
	time.Sleep(300 * time.Millisecond)
	cluster.Members[0].Kill()
	cluster.Members[0].Start()
	commit("after a restart")
}

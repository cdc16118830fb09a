package integration

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/meanwhiledb/meanwhile/storage/etcdstore/etcdtest"
)

// raiseNoSpace makes etcd act as it does at its quota, until the returned function is called.
func raiseNoSpace(t *testing.T, cluster *etcdtest.Cluster) (disarm func()) {
	t.Helper()
	etcd := cluster.Client()
	status, err := etcd.Status(t.Context(), cluster.URLs()[0])
	require.NoError(t, err)
	alarm := &etcdserverpb.AlarmRequest{
		Action: etcdserverpb.AlarmRequest_ACTIVATE, Alarm: etcdserverpb.AlarmType_NOSPACE,
		MemberID: status.Header.MemberId,
	}
	_, err = etcdserverpb.NewMaintenanceClient(etcd.ActiveConnection()).Alarm(t.Context(), alarm)
	require.NoError(t, err)
	return func() {
		_, err := etcd.AlarmDisarm(t.Context(), &clientv3.AlarmMember{})
		require.NoError(t, err)
	}
}

// A full etcd refuses the renewal of leases. That must not cost a live server its named locks or temporary tables, and
// a lock that it released meanwhile must become free.
func TestLiveServersKeepWhatTheyHoldWhileEtcdIsFull(t *testing.T) {
	parallelSlowTest(t)
	a, b, cluster := newPair(t)

	// Both servers hold something, so that whichever looks first afterwards finds an old lease of the other.
	holders := []*client{a.connect(t), b.connect(t)}
	for i, holder := range holders {
		require.Equal(t, "1", holder.mustRow("SELECT GET_LOCK(CONCAT('door', ?), 0)", i))
		holder.must("CREATE TEMPORARY TABLE private AS SELECT 7")
	}
	require.Equal(t, "1", holders[0].mustRow("SELECT GET_LOCK('returned', 0)"))

	disarm := raiseNoSpace(t, cluster)
	holders[0].mustFail(1114, "CREATE TABLE t (i INT)")
	require.Equal(t, "1", holders[0].mustRow("SELECT RELEASE_LOCK('returned')"))
	time.Sleep(20 * time.Second)
	disarm()

	require.Equal(t, "1", holders[1].mustRow("SELECT GET_LOCK('returned', 60)"))
	for i, holder := range holders {
		require.Equal(t, "0", holder.mustRow("SELECT GET_LOCK(CONCAT('door', ?), 2)", 1-i))
		require.Equal(t, "7", holder.mustRow("SELECT * FROM private"))
	}
}

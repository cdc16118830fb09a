package integration

import (
	"flag"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/server"
	"github.com/meanwhiledb/meanwhile/storage/etcdstore/etcdtest"
)

var onEtcd = flag.Bool("etcd", false,
	"make each instance two servers on etcd that alternate in taking connections, and run the slow tests of clusters")

// newInstanceOnEtcd starts a server on the store at the given etcd URLs, and stops it when the test ends.
func newInstanceOnEtcd(t testing.TB, urls ...string) *instance {
	t.Helper()
	i := &instance{config: configLoggingTo(t.Output())}
	i.config.Etcd = &server.Etcd{Endpoints: urls}
	i.config.Address = "127.0.0.1:0"
	i.config.HTTPAddress = "127.0.0.1:0"

	i.start(t)
	t.Cleanup(func() { i.stop(t) })
	dial(t, "root", i.address(), "").must("CREATE DATABASE IF NOT EXISTS test")
	return i
}

// websiteOn starts a server on a cluster, and returns a client of its HTTP port.
func websiteOn(t testing.TB, cluster *etcdtest.Cluster) *website {
	t.Helper()
	return newInstanceOnEtcd(t, cluster.URLs()...).website(t)
}

// moveToEtcdWithPeer points an instance that has not started at a new etcd, and starts its peer there. That etcd
// accepts the largest transactions of the tests.
func (i *instance) moveToEtcdWithPeer(t testing.TB) {
	t.Helper()
	cluster := etcdtest.Start(t, 1, "--max-request-bytes=100000000")
	i.config.DataDir = ""
	i.config.Etcd = &server.Etcd{Endpoints: cluster.URLs()}
	i.peer = newInstanceOnEtcd(t, i.config.Etcd.Endpoints...)
}

// stopAndVerify stops an instance, verifies its store, and returns the problems found.
func (i *instance) stopAndVerify(t *testing.T) (problems []string) {
	t.Helper()
	i.stop(t)
	if i.config.Etcd == nil {
		return problemsIn(t, i.config.DataDir)
	}

	_, err := i.config.Etcd.Verify(t.Context(), func(problem string) { problems = append(problems, problem) })
	require.NoError(t, err)
	return problems
}

// newPair starts two servers on one etcd member that has its default limits.
func newPair(t *testing.T) (a, b *instance, cluster *etcdtest.Cluster) {
	t.Helper()
	cluster = etcdtest.Start(t, 1)
	return newInstanceOnEtcd(t, cluster.URLs()...), newInstanceOnEtcd(t, cluster.URLs()...), cluster
}

// connectRacersToBoth opens a connection for each racer: the even ones to a, and the odd ones to b.
func connectRacersToBoth(t *testing.T, a, b *instance) []*client {
	t.Helper()
	clients := make([]*client, racers)
	for racer := range clients {
		clients[racer] = []*instance{a, b}[racer%2].connect(t)
	}
	return clients
}

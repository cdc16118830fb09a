// Package etcdtest runs real etcd members on loopback, for tests. It is not part of Meanwhile's Go API.
package etcdtest

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
)

const leaderTimeout = time.Minute

// Cluster is an etcd cluster that is stopped when its test ends.
type Cluster struct {
	Members []*Member
	t       testing.TB
}

// Member is one etcd process.
type Member struct {
	// Address is where it listens to clients.
	Address string
	command []string
	log     string
	running *exec.Cmd
	t       testing.TB
}

// Start runs a cluster of size members and waits for a leader. It uses the program that MEANWHILE_TEST_ETCD names, or
// else the etcd on the path. If there is none it skips the test, or fails it if MEANWHILE_ALL_CLIENTS is set.
func Start(t testing.TB, size int, flags ...string) *Cluster {
	t.Helper()
	program, err := exec.LookPath(cmp.Or(os.Getenv("MEANWHILE_TEST_ETCD"), "etcd"))
	if err != nil {
		require.Empty(t, os.Getenv("MEANWHILE_ALL_CLIENTS"), "etcd is absent: %v", err)
		t.Skip("etcd is absent")
	}
	c, dir, addresses := &Cluster{t: t}, t.TempDir(), FreeAddresses(t, 2*size)
	var peers []string
	for i := range size {
		peers = append(peers, fmt.Sprintf("m%d=http://%s", i, addresses[size+i]))
	}
	if size == 1 {
		// With a short election timeout the member starts sooner.
		flags = slices.Concat([]string{"--heartbeat-interval=10", "--election-timeout=100"}, flags)
	}
	for i, peer := range peers {
		name, peerURL, _ := strings.Cut(peer, "=")
		m := &Member{Address: addresses[i], log: filepath.Join(dir, name+".log"), t: t}
		m.command = slices.Concat([]string{
			program, "--name", name, "--data-dir", filepath.Join(dir, name),
			"--listen-client-urls", m.URL(), "--advertise-client-urls", m.URL(),
			"--listen-peer-urls", peerURL, "--initial-advertise-peer-urls", peerURL,
			"--initial-cluster", strings.Join(peers, ","),
		}, flags)
		c.Members = append(c.Members, m)
		m.Start()
		t.Cleanup(m.Kill)
	}
	c.Leader()
	return c
}

// FreeAddresses returns distinct loopback addresses that were free a moment ago.
func FreeAddresses(t testing.TB, count int) (addresses []string) {
	t.Helper()
	for range count {
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
		require.NoError(t, err)
		defer func() { require.NoError(t, listener.Close()) }()
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses
}

// URL returns the member's client URL.
func (m *Member) URL() string { return "http://" + m.Address }

// Start runs the member on its data folder. The flags are added to those of its earlier starts.
func (m *Member) Start(flags ...string) {
	m.t.Helper()
	log, err := os.OpenFile(m.log, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	require.NoError(m.t, err)
	m.command = append(m.command, flags...)
	m.running = exec.CommandContext(context.Background(), m.command[0], m.command[1:]...)
	m.running.Stderr = log
	require.NoError(m.t, m.running.Start())
	require.NoError(m.t, log.Close())
}

// Kill ends the member at once, if it runs.
func (m *Member) Kill() {
	if m.running != nil {
		_ = m.running.Process.Kill() // It may have ended by itself.
		_ = m.running.Wait()         // The error only reports the signal.
		m.running = nil
	}
}

// URLs returns the client URLs of all members.
func (c *Cluster) URLs() (urls []string) {
	for _, m := range c.Members {
		urls = append(urls, m.URL())
	}
	return urls
}

// Client returns a plain etcd client for all members, which is closed when the test ends.
func (c *Cluster) Client() *clientv3.Client {
	c.t.Helper()
	client, err := clientv3.New(clientv3.Config{Endpoints: c.URLs(), Logger: zap.NewNop()})
	require.NoError(c.t, err)
	c.t.Cleanup(func() { _ = client.Close() }) // The error only reports the client's cancelled context.
	return client
}

// Leader waits until a member is the leader, and returns it.
func (c *Cluster) Leader() *Member {
	c.t.Helper()
	client := c.Client()
	for start := time.Now(); time.Since(start) < leaderTimeout; time.Sleep(20 * time.Millisecond) {
		for _, m := range c.Members {
			if m.running != nil && m.leads(client) {
				return m
			}
		}
	}
	log, err := os.ReadFile(c.Members[0].log)
	c.t.Fatalf("etcd has no leader: %s %v", log, err)
	return nil
}

func (m *Member) leads(client *clientv3.Client) bool {
	ctx, cancel := context.WithTimeout(m.t.Context(), 300*time.Millisecond)
	defer cancel()
	status, err := client.Status(ctx, m.URL())
	return err == nil && status.Leader == status.Header.MemberId
}

// Compact discards all but the latest revision.
func (c *Cluster) Compact() {
	c.t.Helper()
	client := c.Client()
	latest, err := client.Get(c.t.Context(), "any")
	require.NoError(c.t, err)
	_, err = client.Compact(c.t.Context(), latest.Header.Revision, clientv3.WithCompactPhysical())
	require.NoError(c.t, err)
}

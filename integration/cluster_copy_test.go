package integration

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/meanwhiledb/meanwhile/storage/etcdstore/etcdtest"
)

func says(t *testing.T, succeeds bool, pattern string, args ...string) {
	t.Helper()
	output, err := command(t, args...).CombinedOutput()
	require.Equal(t, succeeds, err == nil, string(output))
	require.Regexp(t, pattern, string(output))
}

func TestAStoreIsCopiedToEtcdAndBack(t *testing.T) {
	t.Parallel()
	url, back := etcdtest.Start(t, 1).URLs()[0], filepath.Join(t.TempDir(), "back")
	source := &instance{config: configLoggingTo(t.Output())}
	source.config.DataDir, source.config.Address = t.TempDir(), "127.0.0.1:0"
	source.start(t)
	c := dial(t, "root", source.address(), "?multiStatements=true")
	c.must("CREATE DATABASE test; CREATE DATABASE more; USE more")
	numbers(c, 1<<10)
	c.must("CREATE TABLE wide AS SELECT i, REPEAT('x', 3000) AS filler FROM n")
	runScript(t, source, "testdata/stores/write.slt", false)
	says(t, false, "is in use", "copy", source.config.DataDir, url)
	source.stop(t)
	says(t, true, `Copied 3\.\d MB .* to /meanwhile/ at `+url+`.* equal and sound`, "copy", source.config.DataDir, url)
	says(t, false, "holds a store already", "copy", source.config.DataDir, url)

	shared := joining(t, url)
	c = shared.connect(t)
	c.must("DELETE FROM more.wide WHERE i > 1000")
	c.must("CREATE TEMPORARY TABLE private AS SELECT GET_LOCK('held', 0)")
	says(t, false, "is in the way", "copy", url, source.config.DataDir)
	says(t, true, "equal and sound", "copy", url, back)
	says(t, true, "/meanwhile/ at .* is sound", "verify", "--etcd", url)
	runScript(t, shared, "testdata/stores/check.slt", false)

	source.config.DataDir = back
	source.start(t)
	defer source.stop(t)
	require.Equal(t, c.mustRow("SELECT COUNT(*), SUM(i) FROM more.wide"), source.connect(t).mustRow("SELECT COUNT(*), SUM(i) FROM more.wide"))
	runScript(t, source, "testdata/stores/check.slt", false)
}

func TestAnInterruptedCopySaysSo(t *testing.T) {
	t.Parallel()
	silent, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, silent.Close()) }()
	var said strings.Builder
	copying := command(t, "copy", "http://"+silent.Addr().String(), filepath.Join(t.TempDir(), "copy"))
	copying.Stderr = &said
	require.NoError(t, copying.Start())
	connection, err := silent.Accept()
	require.NoError(t, err)
	defer func() { require.NoError(t, connection.Close()) }()
	require.NoError(t, copying.Process.Signal(os.Interrupt))
	require.Error(t, copying.Wait())
	require.Contains(t, said.String(), "was interrupted: run the same command")
}

func TestImportKeepsWithinEtcdsRequests(t *testing.T) {
	t.Parallel()
	shared := joining(t, etcdtest.Start(t, 1).URLs()...)
	// Each part's name is stored in the row, the index and the timeline.
	file := []byte("part,arrived,left\n")
	for part := range 2000 {
		file = fmt.Appendf(file, "p%0199d,2026-01-01,\n", part)
	}
	require.Contains(t, mustImport(t, shared, string(file), createStays), "Imported 2,000 rows")
	c := shared.connect(t)
	require.Equal(t, "2000", c.mustRow("SELECT COUNT(*) FROM stay"))
	c.must("TRUNCATE stay")
	require.Regexp(t, "(?s)nothing was imported.*--max-request-bytes.*Split the file", finish(t, importCommand(t, shared, string(file), "")).errors)
}

// certificateFiles writes a certificate for loopback, as client and as server, that signs itself.
func certificateFiles(t *testing.T) (cert, key string) {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	template := &x509.Certificate{
		NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true,
		KeyUsage: x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign,
	}
	signed, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	require.NoError(t, err)
	secret, err := x509.MarshalPKCS8PrivateKey(private)
	require.NoError(t, err)
	cert, key = filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	require.NoError(t, os.WriteFile(cert, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed}), 0o600))
	require.NoError(t, os.WriteFile(key, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret}), 0o600))
	return cert, key
}

func TestEtcdWithCertificatesAndAnAccountForOnePrefix(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1, "--bcrypt-cost=4")
	ctx, admin, member := t.Context(), cluster.Client(), cluster.Members[0]
	done := func(_ any, err error) { require.NoError(t, err) }
	for _, name := range []string{"root", "shop"} {
		done(admin.UserAdd(ctx, name, "pencil"))
		done(admin.RoleAdd(ctx, name))
		done(admin.UserGrantRole(ctx, name, name))
	}
	done(admin.RoleGrantPermission(ctx, "shop", "/shop/", clientv3.GetPrefixRangeEnd("/shop/"), clientv3.PermissionType(clientv3.PermReadWrite)))
	done(admin.AuthEnable(ctx))
	cert, key := certificateFiles(t)
	url, password, wrong := "https://"+member.Address, filepath.Join(t.TempDir(), "password"), filepath.Join(t.TempDir(), "wrong")
	require.NoError(t, os.WriteFile(password, []byte("pencil\n"), 0o600))
	require.NoError(t, os.WriteFile(wrong, []byte("pen\n"), 0o600))
	member.Kill()
	member.Start("--listen-client-urls", url, "--advertise-client-urls", url, "--cert-file", cert, "--key-file", key, "--trusted-ca-file", cert, "--client-cert-auth")

	access := []string{"--etcd", url, "--etcd-ca", cert, "--etcd-cert", cert, "--etcd-key", key, "--etcd-user", "shop", "--etcd-password-file", password, "--etcd-prefix", "/shop"}
	awaitMember := func() {
		for start := time.Now(); ; {
			output, _ := command(t, append([]string{"verify"}, access...)...).CombinedOutput() // At first it finds no store.
			if !strings.Contains(string(output), "cannot be reached") {
				return
			}
			require.Less(t, time.Since(start), testTimeout, string(output))
		}
	}
	awaitMember()
	line := append([]string{"serve", "--listen", "127.0.0.1:0"}, access...)
	p := launch(t, command(t, line...))
	require.Regexp(t, "(?s)--auto-compaction-retention.*--max-txn-ops.*--max-request-bytes.*serving /shop/ at "+url, p.said)
	c := dial(t, "root", p.address, "")
	c.must("CREATE DATABASE test")
	// etcd forgets its tokens when it stops.
	member.Kill()
	member.Start()
	awaitMember()
	c.must("CREATE TABLE test.t AS SELECT 1")

	says(t, false, "permission denied.*--etcd-user", slices.Concat(line, []string{"--etcd-prefix", "/other"})...)
	says(t, false, "authentication failed.*--etcd-password-file", slices.Concat(line, []string{"--etcd-password-file", wrong})...)
	if stranger, _ := certificateFiles(t); *onEtcd {
		says(t, false, "certificate signed by unknown authority.*give --etcd-ca", slices.Concat(line, []string{"--etcd-ca", stranger})...)
		says(t, false, "http:// or https://", "verify", "--etcd", member.URL())
	}
}

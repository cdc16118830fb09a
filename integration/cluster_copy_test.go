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

// requireSuccess runs the meanwhile command, which must succeed and print something that matches the pattern.
func requireSuccess(t *testing.T, pattern string, args ...string) {
	t.Helper()
	output, err := command(t, args...).CombinedOutput()
	require.NoError(t, err, string(output))
	require.Regexp(t, pattern, string(output))
}

// requireFailure runs the meanwhile command, which must fail and print something that matches the pattern.
func requireFailure(t *testing.T, pattern string, args ...string) {
	t.Helper()
	output, err := command(t, args...).CombinedOutput()
	require.Error(t, err, string(output))
	require.Regexp(t, pattern, string(output))
}

// `meanwhile copy` carries a whole store from a folder to etcd and back. It refuses a source folder that is in use, and
// never overwrites a store.
func TestAStoreIsCopiedToEtcdAndBack(t *testing.T) {
	t.Parallel()
	url := etcdtest.Start(t, 1).URLs()[0]
	back := filepath.Join(t.TempDir(), "back")
	source := &instance{config: configLoggingTo(t.Output())}
	source.config.DataDir = t.TempDir()
	source.config.Address = "127.0.0.1:0"
	source.start(t)
	c := dial(t, "root", source.address(), "?multiStatements=true")
	c.must("CREATE DATABASE test; CREATE DATABASE more; USE more")
	createNumbers(c, 1<<10)
	c.must("CREATE TABLE wide AS SELECT i, REPEAT('x', 3000) AS filler FROM n")
	runScript(t, source, "testdata/stores/write.slt", false)

	requireFailure(t, "is in use", "copy", source.config.DataDir, url)
	source.stop(t)
	requireSuccess(t, `Copied 3\.\d MB .* to /meanwhile/ at `+url+`.* equal and sound`,
		"copy", source.config.DataDir, url)
	requireFailure(t, "holds a store already", "copy", source.config.DataDir, url)

	shared := newInstanceOnEtcd(t, url)
	c = shared.connect(t)
	c.must("DELETE FROM more.wide WHERE i > 1000")
	c.must("CREATE TEMPORARY TABLE private AS SELECT GET_LOCK('held', 0)")
	requireFailure(t, "is in the way", "copy", url, source.config.DataDir)
	requireSuccess(t, "equal and sound", "copy", url, back)
	requireSuccess(t, "/meanwhile/ at .* is sound", "verify", "--etcd", url)
	runScript(t, shared, "testdata/stores/check.slt", false)

	source.config.DataDir = back
	source.start(t)
	defer source.stop(t)
	const totals = "SELECT COUNT(*), SUM(i) FROM more.wide"
	require.Equal(t, c.mustRow(totals), source.connect(t).mustRow(totals))
	runScript(t, source, "testdata/stores/check.slt", false)
}

// A copy that gets SIGINT says that it is incomplete, and how to finish it.
func TestAnInterruptedCopySaysSo(t *testing.T) {
	t.Parallel()
	silent, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, silent.Close()) }()

	var stderrText strings.Builder
	copying := command(t, "copy", "http://"+silent.Addr().String(), filepath.Join(t.TempDir(), "copy"))
	copying.Stderr = &stderrText
	require.NoError(t, copying.Start())
	connection, err := silent.Accept()
	require.NoError(t, err)
	defer func() { require.NoError(t, connection.Close()) }()

	require.NoError(t, copying.Process.Signal(os.Interrupt))
	require.Error(t, copying.Wait())
	require.Contains(t, stderrText.String(), "was interrupted: run the same command")
}

// An import that creates its table splits its rows into requests that etcd accepts. An import into an existing table
// is atomic, so one that is too large is refused with advice.
func TestImportKeepsWithinEtcdsRequests(t *testing.T) {
	t.Parallel()
	shared := newInstanceOnEtcd(t, etcdtest.Start(t, 1).URLs()...)

	// Each part's name is stored in the row, the index and the timeline.
	file := []byte("part,arrived,left\n")
	for part := range 2000 {
		file = fmt.Appendf(file, "p%0199d,2026-01-01,\n", part)
	}
	require.Contains(t, mustImport(t, shared, string(file), createStays), "Imported 2,000 rows")
	c := shared.connect(t)
	require.Equal(t, "2000", c.mustRow("SELECT COUNT(*) FROM stay"))

	c.must("TRUNCATE stay")
	refused := runToEnd(t, importCommand(t, shared, string(file), ""))
	require.Regexp(t, "(?s)nothing was imported.*--max-request-bytes.*Split the file", refused.errors)
}

// writeMutualTLSCertificate writes a self-signed certificate for loopback that serves as client, server and authority.
func writeMutualTLSCertificate(t *testing.T) (cert, key string) {
	t.Helper()
	public, private, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	template := &x509.Certificate{
		NotAfter:              time.Now().Add(time.Hour),
		IPAddresses:           []net.IP{net.IPv4(127, 0, 0, 1)},
		IsCA:                  true,
		BasicConstraintsValid: true,
		KeyUsage:              x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign,
	}
	signed, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	require.NoError(t, err)
	secret, err := x509.MarshalPKCS8PrivateKey(private)
	require.NoError(t, err)

	cert = writeFile(t, "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed}))
	key = writeFile(t, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret}))
	return cert, key
}

// A server can use an etcd that demands client certificates and a password, through an account limited to one prefix.
// It logs in again after etcd restarts. Wrong settings are explained by naming the flag.
func TestEtcdWithCertificatesAndAnAccountForOnePrefix(t *testing.T) {
	t.Parallel()
	cluster := etcdtest.Start(t, 1, "--bcrypt-cost=4")
	ctx := t.Context()
	admin := cluster.Client()
	member := cluster.Members[0]
	succeeds := func(_ any, err error) { require.NoError(t, err) }
	for _, name := range []string{"root", "shop"} {
		succeeds(admin.UserAdd(ctx, name, "pencil"))
		succeeds(admin.RoleAdd(ctx, name))
		succeeds(admin.UserGrantRole(ctx, name, name))
	}
	readWrite := clientv3.PermissionType(clientv3.PermReadWrite)
	succeeds(admin.RoleGrantPermission(ctx, "shop", "/shop/", clientv3.GetPrefixRangeEnd("/shop/"), readWrite))
	succeeds(admin.AuthEnable(ctx))

	cert, key := writeMutualTLSCertificate(t)
	url := "https://" + member.Address
	password := writeFile(t, "password", []byte("pencil\n"))
	wrong := writeFile(t, "wrong", []byte("pen\n"))
	member.Kill()
	member.Start("--listen-client-urls", url, "--advertise-client-urls", url,
		"--cert-file", cert, "--key-file", key, "--trusted-ca-file", cert, "--client-cert-auth")

	access := []string{
		"--etcd", url, "--etcd-ca", cert, "--etcd-cert", cert, "--etcd-key", key,
		"--etcd-user", "shop", "--etcd-password-file", password, "--etcd-prefix", "/shop",
	}
	awaitMember := func() {
		for start := time.Now(); ; {
			// The error is ignored, because at first there is no store to verify.
			output, _ := command(t, append([]string{"verify"}, access...)...).CombinedOutput()
			if !strings.Contains(string(output), "cannot be reached") {
				return
			}
			require.Less(t, time.Since(start), testTimeout, string(output))
		}
	}
	awaitMember()
	serveArgs := append([]string{"serve", "--listen", "127.0.0.1:0"}, access...)
	p := launch(t, command(t, serveArgs...))
	require.Regexp(t, "(?s)--auto-compaction-retention.*--max-txn-ops.*--max-request-bytes.*serving /shop/ at "+url,
		p.banner)
	c := dial(t, "root", p.address, "")
	c.must("CREATE DATABASE test")

	// etcd forgets its tokens when it stops.
	member.Kill()
	member.Start()
	awaitMember()
	c.must("CREATE TABLE test.t AS SELECT 1")

	serveWith := func(flags ...string) []string { return slices.Concat(serveArgs, flags) }
	requireFailure(t, "permission denied.*--etcd-user", serveWith("--etcd-prefix", "/other")...)
	requireFailure(t, "authentication failed.*--etcd-password-file", serveWith("--etcd-password-file", wrong)...)
	if *onEtcd { // These two wait for a timeout.
		stranger, _ := writeMutualTLSCertificate(t)
		requireFailure(t, "certificate signed by unknown authority.*give --etcd-ca",
			serveWith("--etcd-ca", stranger)...)
		requireFailure(t, "http:// or https://", "verify", "--etcd", member.URL())
	}
}

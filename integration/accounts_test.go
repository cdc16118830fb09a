package integration

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// writeFile writes a file in a new temporary folder.
func writeFile(t *testing.T, name string, contents []byte) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, contents, 0o600))
	return path
}

// writeSelfSignedCertificate writes a certificate for 127.0.0.1, and its key.
func writeSelfSignedCertificate(t *testing.T) (certFile, keyFile string) {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1),
		NotAfter:     time.Now().Add(time.Hour),
		IPAddresses:  []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	require.NoError(t, err)
	encodedKey, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)

	certFile = writeFile(t, "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}))
	keyFile = writeFile(t, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: encodedKey}))
	return certFile, keyFile
}

// requireDenied requires that a login fails with the given error number.
func requireDenied(t *testing.T, number int, user, address, database string) {
	t.Helper()
	_, err := tryDial(t, user, address, database)
	require.Equal(t, number, errorNumber(err), "%s: %v", user, err)
}

// Root's password is set from a file or the environment, and is stored: a restart without either keeps it. The file's
// byte order mark and line end are not part of the password.
func TestRootsPasswordComesFromAFileOrTheEnvironmentAndStays(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	p := serve(t, dir, "--root-password-file", writeFile(t, "password", []byte("\ufefftwo words\r\n")))
	requireDenied(t, 1045, "root", p.address, "")
	dial(t, "root:two words", p.address, "").must("CREATE USER clerk IDENTIFIED BY 'pencil'")
	p.kill(t)

	p = serve(t, dir)
	requireDenied(t, 1045, "root", p.address, "")
	requireDenied(t, 1045, "clerk:pen", p.address, "")
	requireDenied(t, 1045, "nobody", p.address, "")
	requireDenied(t, 1044, "clerk:pencil", p.address, "mysql")
	requireDenied(t, 1049, "root:two words", p.address, "absent")
	p.kill(t)

	again := command(t, "serve", "--data", dir, "--listen", "127.0.0.1:0")
	again.Env = append(os.Environ(), "MEANWHILE_ROOT_PASSWORD=new")
	p = launch(t, again)
	requireDenied(t, 1045, "root:two words", p.address, "")
	root := dial(t, "root:new", p.address, "")
	require.Equal(t, "1", root.mustRow("SELECT COUNT(*) FROM mysql.user WHERE user = 'clerk'"))
}

// While root has no password, the server refuses to listen on any address but loopback.
func TestAnOpenRootKeepsTheServerOnLoopback(t *testing.T) {
	t.Parallel()
	// The address is reserved for documentation, so no machine has it and nothing is ever bound.
	output, err := command(t, "serve", "--listen", "192.0.2.1:0").CombinedOutput()
	require.Error(t, err)
	require.Regexp(t, `^meanwhile: root has no password.*--root-password-file.*\n$`, string(output))
}

// With --require-tls the server refuses plain connections. The backup command verifies the server's certificate.
func TestTLSCanBeRequiredAndIsVerifiedByBackup(t *testing.T) {
	t.Parallel()
	cert, key := writeSelfSignedCertificate(t)
	p := serve(t, t.TempDir(), "--tls-cert", cert, "--tls-key", key, "--require-tls")
	requireDenied(t, 3159, "root", p.address, "")

	c := dial(t, "root", p.address, "?tls=skip-verify")
	c.usePrepared = true
	c.must("CREATE DATABASE test")
	c.must("CREATE TABLE test.t (at TIMEPOINT DEFAULT CURRENT_TIMESTAMP)")
	c.must("INSERT INTO test.t VALUES (?), (DEFAULT)", "?x")
	require.Equal(t, "1|2", c.mustRow("SELECT SUM(IS_KNOWN(at)), COUNT(*) FROM test.t"))

	output, err := command(t, "backup", "--server", p.address, "--tls", "copy").CombinedOutput()
	require.Error(t, err)
	require.Contains(t, string(output), "certificate")
	output, err = command(t, "backup", "--server", p.address, "--tls-ca", cert, "copy").CombinedOutput()
	require.NoError(t, err, string(output))
}

// A login uses the account whose host pattern is the most specific, whatever the order in which they were created.
func TestTheMostSpecificAccountWins(t *testing.T) {
	t.Parallel()
	server := newInstance(t)
	root := server.connect(t)
	// These patterns all match the client. They go from the most specific to the least.
	hosts := []string{
		"localhost", "127.0.0.1", "127.0.0.0/24", "127.0.0.0/8", "127.0.0.0/255.255.255.0",
		"127.0.0._", "127.%", "%.1", "%",
	}
	for _, host := range []string{"10.0.0.1", "10.0.0.0/8", "127.0.1.%"} {
		root.must("CREATE USER h@'" + host + "'")
	}

	// Each account is made while all the wider ones exist, and may read only a database of its own.
	for i, host := range slices.Backward(hosts) {
		root.must(fmt.Sprintf("CREATE DATABASE d%d", i))
		root.must(fmt.Sprintf("CREATE USER h@'%s' IDENTIFIED BY 'p%d'", host, i))
		root.must(fmt.Sprintf("GRANT SELECT ON d%d.* TO h@'%s'", i, host))
	}

	for i, host := range hosts {
		if host == "127.0.0.1" {
			server.restart(t)
			root = server.connect(t)
		}
		requireDenied(t, 1045, fmt.Sprintf("h:p%d", i+1), server.address(), "")
		c := dial(t, fmt.Sprintf("h:p%d", i), server.address(), "")
		require.Equal(t, "h@"+host, c.mustRow("SELECT CURRENT_USER()"))
		require.Equal(t, []string{fmt.Sprint("d", i)}, c.must("SHOW DATABASES LIKE 'd_'"), host)

		root.must("DROP USER h@'" + host + "'")
		if host != "localhost" {
			require.Error(t, c.exec("SELECT COUNT(*) FROM information_schema.SCHEMATA"), host)
		}
	}
	requireDenied(t, 1045, "h", server.address(), "")
}

// GRANT, REVOKE and SHOW GRANTS name an account exactly. They never fall back on one with a wider host pattern.
func TestAnAbsentAccountDoesNotStandForAWiderOne(t *testing.T) {
	t.Parallel()
	root := newInstance(t).connect(t)
	root.must("CREATE USER h")
	root.must("GRANT SELECT ON test.* TO h")
	before := root.must("SHOW GRANTS FOR h")

	root.mustFail(1141, "GRANT ALL ON *.* TO h@'10.0.0.1'")
	root.mustFail(1141, "REVOKE SELECT ON test.* FROM h@localhost")
	root.mustFail(1141, "SHOW GRANTS FOR h@localhost")
	require.Equal(t, before, root.must("SHOW GRANTS FOR h"))
}

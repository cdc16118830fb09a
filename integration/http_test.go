package integration

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/meanwhiledb/meanwhile/server"
)

// website is a client of a server's HTTP port, with the account that it uses for the timeline page's routes.
type website struct {
	*instance
	t              testing.TB
	url            string
	client         *http.Client
	user, password string
}

// newWebsite starts a server with an HTTP port.
func newWebsite(t testing.TB) *website {
	t.Helper()
	config := configLoggingTo(t.Output())
	config.HTTPAddress = "127.0.0.1:0"
	return newInstanceWith(t, config).website(t)
}

// website returns a client of the instance's HTTP port, signed in as root.
func (i *instance) website(t testing.TB) *website {
	url := "http://" + i.running.HTTPAddr().String() + "/"
	return &website{instance: i, t: t, url: url, client: &http.Client{Transport: &http.Transport{}}, user: "root"}
}

var urlPattern = regexp.MustCompile(`https?://\S+`)

// websiteOf returns a client of the HTTP port that a process printed, signed in as root.
func websiteOf(t *testing.T, p *process, transport *http.Transport) *website {
	url := urlPattern.FindString(p.banner)
	return &website{t: t, url: url, client: &http.Client{Transport: transport}, user: "root"}
}

// as returns a copy that uses another account.
func (w website) as(user, password string) *website {
	w.user, w.password = user, password
	return &w
}

// runSQL runs statements as root on a connection of their own.
func (w *website) runSQL(statements ...string) {
	w.t.Helper()
	c := w.connect(w.t)
	defer c.close()
	c.mustAll(statements...)
}

type response struct {
	status int
	header http.Header
	body   string
}

// request builds a GET, or a POST of JSON if there is a body. Headers are given as "Name: value".
func (w *website) request(path string, body []byte, headers ...string) *http.Request {
	w.t.Helper()
	request, err := http.NewRequestWithContext(w.t.Context(), http.MethodGet, w.url+path, bytes.NewReader(body))
	require.NoError(w.t, err)
	if body != nil {
		request.Method = http.MethodPost
		request.Header.Set("Content-Type", "application/json")
	}

	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
		if name == "Host" {
			request.Host = value
		}
	}
	return request
}

func (w *website) send(path string, body []byte, headers ...string) response {
	w.t.Helper()
	answer, err := w.client.Do(w.request(path, body, headers...))
	require.NoError(w.t, err)
	defer func() { require.NoError(w.t, answer.Body.Close()) }()
	text, err := io.ReadAll(answer.Body)
	require.NoError(w.t, err)
	return response{answer.StatusCode, answer.Header, string(text)}
}

// jsonObject is a JSON object whose members the test does not need to type.
type jsonObject = map[string]any

// tableQuery returns the parameters of a request about a table of the database test. The further arguments are pairs of
// a name and a value.
func tableQuery(table string, more ...any) jsonObject {
	query := jsonObject{"database": "test", "table": table}
	for i := 0; i < len(more); i += 2 {
		query[more[i].(string)] = more[i+1]
	}
	return query
}

// encode returns the body of a request to one of the page's routes.
func (w *website) encode(query jsonObject) []byte {
	w.t.Helper()
	account := jsonObject{"user": w.user, "password": w.password}
	body, err := json.Marshal(jsonObject{"account": account, "question": query})
	require.NoError(w.t, err)
	return body
}

// ask sends a request to one of the routes from which the page reads its data.
func (w *website) ask(route string, query jsonObject, headers ...string) response {
	w.t.Helper()
	return w.send("internal/"+route, w.encode(query), headers...)
}

// answerOf sends a request that must succeed, and decodes its JSON.
func answerOf[Reply any](w *website, route string, query jsonObject) (reply Reply) {
	w.t.Helper()
	answer := w.ask(route, query)
	require.Equal(w.t, http.StatusOK, answer.status, answer.body)
	require.NoError(w.t, json.Unmarshal([]byte(answer.body), &reply))
	return reply
}

// expect checks the status, and that the body contains some text.
func (r response) expect(t *testing.T, status int, part string) {
	t.Helper()
	assert.Equal(t, status, r.status, r.body)
	assert.Contains(t, r.body, part)
}

// The page shows only what its account may SELECT. A row of another table is counted in an explanation, but neither its
// table nor its values are shown.
func TestThePageReadsWithAnAccountsGrants(t *testing.T) {
	t.Parallel()
	w := newWebsite(t)
	w.runSQL(
		stayTable,
		"CREATE TABLE secret LIKE stay",
		"CREATE TABLE inbox LIKE stay",
		"CREATE DATABASE other",
		"CREATE TABLE other.stay LIKE stay",
		"INSERT INTO stay VALUES (1, 7, 0, '?x')",
		"INSERT INTO secret VALUES (31337, 7, '?x', 9), (2, 8, 0, '?hidden')",
		"CREATE RULE apart NOT ENFORCED AS SELECT FACT(b.e < 5) FROM stay a JOIN secret b ON a.part = b.part",
		"CREATE USER clerk IDENTIFIED BY 'pencil'",
		"GRANT SELECT ON test.stay TO clerk",
		"GRANT INSERT ON test.inbox TO clerk",
	)
	clerk := w.as("clerk", "pencil")
	for _, stranger := range []*website{
		w.as("clerk", "pen"), w.as("clerk", ""), w.as("nobody", "pencil"), w.as("root", "wrong"), w.as("", ""),
	} {
		stranger.ask("tables", nil).expect(t, http.StatusForbidden, `"number":1045`)
	}

	listed := clerk.ask("tables", nil)
	listed.expect(t, http.StatusOK, `{"database":"test","table":"stay"}`)
	assert.NotRegexp(t, "secret|other", listed.body)
	for _, route := range []string{"lanes", "lane", "conflicts", "repairs", "unknown"} {
		clerk.ask(route, tableQuery("secret")).expect(t, http.StatusForbidden, `"number":1142`)
		clerk.ask(route, tableQuery("inbox")).expect(t, http.StatusForbidden, `"number":1142`)
		clerk.ask(route, tableQuery("stay", "database", "other")).expect(t, http.StatusForbidden, `"number":1044`)
	}
	hidden := tableQuery("stay", "name", "?hidden")
	clerk.ask("unknown", hidden).expect(t, http.StatusUnprocessableEntity, "There is no unknown")

	for route, query := range map[string]jsonObject{
		"unknown":   tableQuery("stay", "name", "?x"),
		"conflicts": tableQuery("stay"),
	} {
		w.ask(route, query).expect(t, http.StatusOK, "31337")
		answer := clerk.ask(route, query)
		assert.Regexp(t, `\{"constraint":"\w+"\}`, answer.body, "the row is counted")
		assert.NotRegexp(t, "31337|secret", answer.body)
	}

	conflict := answerOf[shownConflicts](w, "conflicts", tableQuery("stay")).Conflicts[0]
	repairs := tableQuery("stay", "rows", []string{conflict[0].ID, conflict[1].ID})
	w.ask("repairs", repairs).expect(t, http.StatusOK, "UPDATE `test`.`secret`")
	clerk.ask("repairs", repairs).expect(t, http.StatusOK, "{}")

	clerk.ask("lanes", tableQuery("stay")).expect(t, http.StatusOK, `"?x":{"earliest":"1","latest":"8"}`)
	w.runSQL("REVOKE SELECT ON test.stay FROM clerk")
	clerk.ask("lanes", tableQuery("stay")).expect(t, http.StatusForbidden, "denied")
}

// An account's host pattern is matched against the address of the HTTP connection. X-Forwarded-For is not trusted.
func TestHostRulesSeeTheBrowsersAddress(t *testing.T) {
	t.Parallel()
	const second = "127.0.0.2"
	probe, err := net.Listen("tcp", second+":0")
	if err != nil {
		t.Skip("loopback has one address here")
	}
	require.NoError(t, probe.Close())

	near := newWebsite(t)
	near.runSQL("CREATE USER clerk@'" + second + "' IDENTIFIED BY 'pencil'")
	far := *near
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(second)}}
	far.client = &http.Client{Transport: &http.Transport{DialContext: dialer.DialContext}}

	near.ask("tables", nil).expect(t, http.StatusOK, "[]")
	far.ask("tables", nil, "X-Forwarded-For: 127.0.0.1").expect(t, http.StatusForbidden, "1045")
	near.as("clerk", "pencil").ask("tables", nil).expect(t, http.StatusForbidden, "1045")
	far.as("clerk", "pencil").ask("tables", nil).expect(t, http.StatusOK, "[]")
}

// Every route refuses requests from other origins, and Host headers that the server was not given. A link from another
// site may open the page, but a frame may not.
func TestOtherOriginsAndHostsAreRefused(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--http", "127.0.0.1:0", "--http-host", "db.test,second.test",
		"--root-password-file", writeFile(t, "password", []byte("x")))
	w := websiteOf(t, p, &http.Transport{}).as("root", "x")
	own := strings.TrimSuffix(w.url, "/")

	for status, cases := range map[int][]string{
		http.StatusOK: {
			"Origin: " + own, "Sec-Fetch-Site: same-origin",
			"Host: localhost:1", "Host: [::1]:80", "Host: DB.test", "Host: second.test:443",
		},
		http.StatusForbidden: {
			"Origin: http://other.test", "Origin: null", "Origin: http://127.0.0.1:1", "Origin: " + own + ".other.test",
			"Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site",
		},
		http.StatusMisdirectedRequest: {
			"Host: other.test", "Host: localhost.other.test", "Host: 127.0.0.1.other.test", "Host: a.db.test",
			"Host: 192.0.2.1",
		},
	} {
		for _, header := range cases {
			for _, answer := range []response{
				w.send("", nil, header), w.send("metrics", nil, header), w.send("healthz", nil, header),
				w.ask("tables", nil, header),
			} {
				assert.Equal(t, status, answer.status, header)
				policy := answer.header.Get("Content-Security-Policy")
				assert.Regexp(t, `^default-src 'none';.*frame-ancestors 'none'`, policy)
				assert.NotRegexp(t, `unsafe|\*|:`, policy)
				assert.Empty(t, answer.header.Get("Access-Control-Allow-Origin")+answer.header.Get("Set-Cookie"))
			}
		}
	}

	w.send("", nil, "Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: document").expect(t, http.StatusOK, "<title>")
	framed := w.send("", nil, "Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: iframe")
	framed.expect(t, http.StatusForbidden, "other origins")
	w.ask("tables", nil, "Content-Type: text/plain").expect(t, http.StatusUnsupportedMediaType, "application/json")
}

// A server that has a certificate serves its HTTP port over TLS, and refuses plain HTTP.
func TestWithTLSThePortSpeaksOnlyHTTPS(t *testing.T) {
	t.Parallel()
	cert, key := writeSelfSignedCertificate(t)
	p := serve(t, t.TempDir(), "--http", "127.0.0.1:0", "--tls-cert", cert, "--tls-key", key, "--require-tls")
	encoded, err := os.ReadFile(cert)
	require.NoError(t, err)
	roots := x509.NewCertPool()
	require.True(t, roots.AppendCertsFromPEM(encoded))

	w := websiteOf(t, p, &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}})
	w.ask("tables", nil).expect(t, http.StatusOK, "[]")
	w.url = strings.Replace(w.url, "https", "http", 1)
	w.send("", nil).expect(t, http.StatusBadRequest, "HTTPS")
}

// A wrong HTTP setting stops the start with advice, and leaves the store free for the next attempt.
func TestBadHTTPSettingsStopTheStart(t *testing.T) {
	t.Parallel()
	taken := newWebsite(t).running.HTTPAddr().String()
	for message, config := range map[string]server.Config{
		"write HOST:PORT":                    {HTTPAddress: "8080"},
		"choose another address with --http": {HTTPAddress: taken},
		"is not a host name":                 {HTTPAddress: "127.0.0.1:0", HTTPHosts: []string{"db.test:80"}},
		"root has no password":               {HTTPAddress: "127.0.0.1:0", HTTPHosts: []string{"db.test"}},
		// The address is reserved for documentation, so no machine has it and nothing is ever bound.
		"will not serve HTTP to other hosts": {HTTPAddress: "192.0.2.1:0"},
		"--http-host needs --http":           {HTTPHosts: []string{"db.test"}},
	} {
		config.DataDir = t.TempDir()
		config.Address = "127.0.0.1:0"
		_, err := server.Start(config)
		require.ErrorContains(t, err, message)

		running, err := server.Start(server.Config{DataDir: config.DataDir, Address: config.Address})
		require.NoError(t, err, "the store was let go")
		assert.Nil(t, running.HTTPAddr())
		require.NoError(t, running.Shutdown(t.Context()))
	}
}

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

// website is a server with an HTTP port, and an account to ask its page's routes as.
type website struct {
	*instance
	t              testing.TB
	url            string
	client         *http.Client
	user, password string
}

func newWebsite(t testing.TB) *website {
	t.Helper()
	config := configLoggingTo(t.Output())
	config.HTTPAddress = "127.0.0.1:0"
	return newInstanceWith(t, config).website(t)
}

func (i *instance) website(t testing.TB) *website {
	return &website{instance: i, t: t, url: "http://" + i.running.HTTPAddr().String() + "/", client: &http.Client{Transport: &http.Transport{}}, user: "root"}
}

var pageLine = regexp.MustCompile(`https?://\S+`)

// websiteOf is the HTTP port of a process.
func websiteOf(t *testing.T, p *process, transport *http.Transport) *website {
	return &website{t: t, url: pageLine.FindString(p.said), client: &http.Client{Transport: transport}, user: "root"}
}

func (w website) as(user, password string) *website {
	w.user, w.password = user, password
	return &w
}

func (w *website) run(statements ...string) {
	w.t.Helper()
	c := w.connect(w.t)
	defer c.close()
	for _, statement := range statements {
		c.must(statement)
	}
}

type response struct {
	status int
	header http.Header
	body   string
}

// request takes headers as "Name: value". With a body it is a POST of JSON.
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
		if request.Header.Set(name, value); name == "Host" {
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

// fields is a JSON object.
type fields = map[string]any

// about is a question about a table of the database test, with further names and values.
func about(table string, more ...any) fields {
	question := fields{"database": "test", "table": table}
	for i := 0; i < len(more); i += 2 {
		question[more[i].(string)] = more[i+1]
	}
	return question
}

func (w *website) encode(question fields) []byte {
	w.t.Helper()
	body, err := json.Marshal(fields{"account": fields{"user": w.user, "password": w.password}, "question": question})
	require.NoError(w.t, err)
	return body
}

func (w *website) ask(route string, question fields, headers ...string) response {
	w.t.Helper()
	return w.send("internal/"+route, w.encode(question), headers...)
}

func answerOf[Reply any](w *website, route string, question fields) (reply Reply) {
	w.t.Helper()
	answer := w.ask(route, question)
	require.Equal(w.t, http.StatusOK, answer.status, answer.body)
	require.NoError(w.t, json.Unmarshal([]byte(answer.body), &reply))
	return reply
}

func (r response) is(t *testing.T, status int, part string) {
	t.Helper()
	assert.Equal(t, status, r.status, r.body)
	assert.Contains(t, r.body, part)
}

func TestThePageReadsWithAnAccountsGrants(t *testing.T) {
	t.Parallel()
	w := newWebsite(t)
	w.run(stayTable, "CREATE TABLE secret LIKE stay", "CREATE TABLE inbox LIKE stay", "CREATE DATABASE other", "CREATE TABLE other.stay LIKE stay",
		"INSERT INTO stay VALUES (1, 7, 0, '?x')", "INSERT INTO secret VALUES (31337, 7, '?x', 9), (2, 8, 0, '?hidden')",
		"CREATE RULE apart NOT ENFORCED AS SELECT FACT(b.e < 5) FROM stay a JOIN secret b ON a.part = b.part",
		"CREATE USER clerk IDENTIFIED BY 'pencil'", "GRANT SELECT ON test.stay TO clerk", "GRANT INSERT ON test.inbox TO clerk")
	clerk := w.as("clerk", "pencil")
	for _, stranger := range []*website{w.as("clerk", "pen"), w.as("clerk", ""), w.as("nobody", "pencil"), w.as("root", "wrong"), w.as("", "")} {
		stranger.ask("tables", nil).is(t, http.StatusForbidden, `"number":1045`)
	}
	listed := clerk.ask("tables", nil)
	listed.is(t, http.StatusOK, `{"database":"test","table":"stay"}`)
	assert.NotRegexp(t, "secret|other", listed.body)
	for _, route := range []string{"lanes", "lane", "conflicts", "repairs", "unknown"} {
		clerk.ask(route, about("secret")).is(t, http.StatusForbidden, `"number":1142`)
		clerk.ask(route, about("inbox")).is(t, http.StatusForbidden, `"number":1142`)
		clerk.ask(route, about("stay", "database", "other")).is(t, http.StatusForbidden, `"number":1044`)
	}
	clerk.ask("unknown", about("stay", "name", "?hidden")).is(t, http.StatusUnprocessableEntity, "There is no unknown")
	for route, question := range map[string]fields{"unknown": about("stay", "name", "?x"), "conflicts": about("stay")} {
		w.ask(route, question).is(t, http.StatusOK, "31337")
		answer := clerk.ask(route, question)
		assert.Regexp(t, `\{"constraint":"\w+"\}`, answer.body, "the row is counted")
		assert.NotRegexp(t, "31337|secret", answer.body)
	}
	conflict := answerOf[shownConflicts](w, "conflicts", about("stay")).Conflicts[0]
	repairs := about("stay", "rows", []string{conflict[0].ID, conflict[1].ID})
	w.ask("repairs", repairs).is(t, http.StatusOK, "UPDATE `test`.`secret`")
	clerk.ask("repairs", repairs).is(t, http.StatusOK, "{}")
	clerk.ask("lanes", about("stay")).is(t, http.StatusOK, `"?x":{"earliest":"1","latest":"8"}`)
	w.run("REVOKE SELECT ON test.stay FROM clerk")
	clerk.ask("lanes", about("stay")).is(t, http.StatusForbidden, "denied")
}

func TestHostRulesSeeTheBrowsersAddress(t *testing.T) {
	t.Parallel()
	const second = "127.0.0.2"
	probe, err := net.Listen("tcp", second+":0")
	if err != nil {
		t.Skip("loopback has one address here")
	}
	require.NoError(t, probe.Close())
	near := newWebsite(t)
	near.run("CREATE USER clerk@'" + second + "' IDENTIFIED BY 'pencil'")
	far := *near
	far.client = &http.Client{Transport: &http.Transport{DialContext: (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(second)}}).DialContext}}
	near.ask("tables", nil).is(t, http.StatusOK, "[]")
	far.ask("tables", nil, "X-Forwarded-For: 127.0.0.1").is(t, http.StatusForbidden, "1045")
	near.as("clerk", "pencil").ask("tables", nil).is(t, http.StatusForbidden, "1045")
	far.as("clerk", "pencil").ask("tables", nil).is(t, http.StatusOK, "[]")
}

func TestOtherOriginsAndHostsAreRefused(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--http", "127.0.0.1:0", "--http-host", "db.test,second.test", "--root-password-file", writeFile(t, "password", []byte("x")))
	w := websiteOf(t, p, &http.Transport{}).as("root", "x")
	own := strings.TrimSuffix(w.url, "/")
	for status, cases := range map[int][]string{
		http.StatusOK: {"Origin: " + own, "Sec-Fetch-Site: same-origin", "Host: localhost:1", "Host: [::1]:80", "Host: DB.test", "Host: second.test:443"},
		http.StatusForbidden: {
			"Origin: http://other.test", "Origin: null", "Origin: http://127.0.0.1:1", "Origin: " + own + ".other.test",
			"Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site",
		},
		http.StatusMisdirectedRequest: {"Host: other.test", "Host: localhost.other.test", "Host: 127.0.0.1.other.test", "Host: a.db.test", "Host: 192.0.2.1"},
	} {
		for _, header := range cases {
			for _, answer := range []response{w.send("", nil, header), w.send("metrics", nil, header), w.send("healthz", nil, header), w.ask("tables", nil, header)} {
				assert.Equal(t, status, answer.status, header)
				assert.Regexp(t, `^default-src 'none';.*frame-ancestors 'none'`, answer.header.Get("Content-Security-Policy"))
				assert.NotRegexp(t, `unsafe|\*|:`, answer.header.Get("Content-Security-Policy"))
				assert.Empty(t, answer.header.Get("Access-Control-Allow-Origin")+answer.header.Get("Set-Cookie"))
			}
		}
	}
	w.send("", nil, "Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: document").is(t, http.StatusOK, "<title>")
	w.send("", nil, "Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: iframe").is(t, http.StatusForbidden, "other origins")
	w.ask("tables", nil, "Content-Type: text/plain").is(t, http.StatusUnsupportedMediaType, "application/json")
}

func TestWithTLSThePortSpeaksOnlyHTTPS(t *testing.T) {
	t.Parallel()
	cert, key := selfSigned(t)
	p := serve(t, t.TempDir(), "--http", "127.0.0.1:0", "--tls-cert", cert, "--tls-key", key, "--require-tls")
	encoded, err := os.ReadFile(cert)
	require.NoError(t, err)
	roots := x509.NewCertPool()
	require.True(t, roots.AppendCertsFromPEM(encoded))
	w := websiteOf(t, p, &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}})
	w.ask("tables", nil).is(t, http.StatusOK, "[]")
	w.url = strings.Replace(w.url, "https", "http", 1)
	w.send("", nil).is(t, http.StatusBadRequest, "HTTPS")
}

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
		config.DataDir, config.Address = t.TempDir(), "127.0.0.1:0"
		_, err := server.Start(config)
		require.ErrorContains(t, err, message)
		running, err := server.Start(server.Config{DataDir: config.DataDir, Address: config.Address})
		require.NoError(t, err, "the store was let go")
		assert.Nil(t, running.HTTPAddr())
		require.NoError(t, running.Shutdown(t.Context()))
	}
}

package web

import (
	"crypto/x509"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// contentSecurityPolicy lets the page load only its own files and call only its own routes. Trusted Types make the
// browser refuse to parse text as markup.
const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types 'none'"

// Hosts lists the Host headers to accept in addition to localhost and loopback addresses. The check defeats DNS
// rebinding. The port is not compared, because a tunnel or a container may change it.
type Hosts struct {
	Names []string
	// Certificates add the names that they are valid for.
	Certificates []*x509.Certificate
	// AnyAddress admits every IP address. That is safe, because only a name can be rebound to this server.
	AnyAddress bool
}

func (h Hosts) expects(header string) bool {
	host, _, err := net.SplitHostPort(header)
	if err != nil {
		host = strings.Trim(header, "[]")
	}
	if address, err := netip.ParseAddr(host); err == nil && (h.AnyAddress || address.IsLoopback()) {
		return true
	}
	if header == "" {
		// Some load balancers send no Host header. Browsers always do.
		return true
	}

	isHost := func(name string) bool { return strings.EqualFold(name, host) }
	coversHost := func(certificate *x509.Certificate) bool { return certificate.VerifyHostname(host) == nil }
	isListed := host != "" && slices.ContainsFunc(h.Names, isHost)
	return isHost("localhost") || isListed || slices.ContainsFunc(h.Certificates, coversHost)
}

// Guard refuses unexpected hosts and requests made by other sites, and limits what a browser does with each reply.
func Guard(hosts Hosts, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentSecurityPolicy)
		header.Set("Cross-Origin-Opener-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")

		switch {
		case !hosts.expects(request.Host):
			message := "This server does not answer to that host name. If it should, give the name with --http-host."
			http.Error(w, message, http.StatusMisdirectedRequest)
		case isCrossOrigin(request):
			http.Error(w, "Requests from other origins are refused.", http.StatusForbidden)
		default:
			next.ServeHTTP(w, request)
		}
	})
}

// isCrossOrigin reports whether a page of another origin made a request. Following a link to the front page is allowed.
func isCrossOrigin(request *http.Request) bool {
	// An https origin is accepted over plain HTTP too, because a proxy may have added TLS.
	origin := request.Header.Get("Origin")
	isOwnOrigin := strings.EqualFold(origin, "https://"+request.Host) ||
		request.TLS == nil && strings.EqualFold(origin, "http://"+request.Host)
	if origin != "" && !isOwnOrigin {
		return true
	}

	switch request.Header.Get("Sec-Fetch-Site") {
	case "", "none", "same-origin":
		return false
	}
	getsFrontPage := request.Method == http.MethodGet && request.URL.Path == "/"
	return !getsFrontPage || request.Header.Get("Sec-Fetch-Dest") != "document"
}

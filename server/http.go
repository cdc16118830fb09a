package server

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/meanwhiledb/meanwhile/server/internal/web"
	"github.com/meanwhiledb/meanwhile/storage"
)

const (
	maxHeaderBytes = 32 << 10
	// httpWriteTimeout is longer than the time that package web allows for a request.
	httpWriteTimeout = 3 * time.Minute
	httpIdleTimeout  = time.Minute
	// httpShutdownGrace is how long requests get to end once they are cancelled.
	httpShutdownGrace = time.Second
	healthTimeout     = 5 * time.Second
)

// httpServer serves the timeline page and the monitoring routes.
type httpServer struct {
	server  *http.Server
	address net.Addr
	cancel  context.CancelFunc
	// Each request holds inUse for reading. close takes it for writing and never releases it, so that no request
	// reaches a closed store.
	inUse sync.RWMutex
	once  sync.Once
}

// HTTPAddr returns where the server answers HTTP, or nil if it does not.
func (s *Server) HTTPAddr() net.Addr {
	if s.httpServer == nil {
		return nil
	}
	return s.httpServer.address
}

// serveHTTP starts the HTTP server, if the configuration asks for one. It wraps the SQL listener, which must not be
// accepting connections yet.
func (s *Server) serveHTTP(config Config, data storage.Engine) error {
	if config.HTTPAddress == "" {
		if len(config.HTTPHosts) > 0 {
			return errors.New("--http-host needs --http")
		}
		return nil
	}
	socket, hosts, err := s.listenHTTP(config)
	if err != nil {
		return err
	}

	inProcess := newInProcessListener(s.listener.Listener)
	s.listener.Listener = inProcess
	routes := http.NewServeMux()
	routes.Handle("/", web.Page(web.Backend{Dial: inProcess.dial, TLS: config.TLS != nil}))
	routes.Handle("GET /metrics", s.metrics(data, config.Logger))
	routes.Handle("GET /healthz", s.health(data, config.Logger))

	requests, cancel := context.WithCancel(context.Background())
	s.httpServer = &httpServer{address: socket.Addr(), cancel: cancel}
	s.httpServer.server = &http.Server{
		Handler:        web.Guard(hosts, s.httpServer.whileOpen(routes)),
		BaseContext:    func(net.Listener) context.Context { return requests },
		ReadTimeout:    handshakeTimeout,
		WriteTimeout:   httpWriteTimeout,
		IdleTimeout:    httpIdleTimeout,
		MaxHeaderBytes: maxHeaderBytes,
		ErrorLog:       slog.NewLogLogger(config.Logger.Handler(), slog.LevelDebug),
	}
	s.accepting.Go(func() {
		if err := s.httpServer.server.Serve(socket); !errors.Is(err, http.ErrServerClosed) {
			config.Logger.Error("the HTTP port has failed", "error", err)
		}
	})
	return nil
}

// listenHTTP opens the HTTP port. It also returns the host names that requests may use.
func (s *Server) listenHTTP(config Config) (socket net.Listener, hosts web.Hosts, err error) {
	address, err := net.ResolveTCPAddr("tcp", config.HTTPAddress)
	if err != nil {
		return nil, hosts, fmt.Errorf(
			"cannot serve HTTP on %q: write HOST:PORT, as in 127.0.0.1:8080", config.HTTPAddress)
	}
	for _, name := range config.HTTPHosts {
		if name == "" || strings.ContainsAny(name, ":/* ") {
			return nil, hosts, fmt.Errorf(
				"%q is not a host name: give --http-host a name alone, as in db.example.com", name)
		}
	}

	ownName, _, _ := net.SplitHostPort(config.HTTPAddress) // The address was resolved, so it is well formed.
	hosts = web.Hosts{Names: append([]string{ownName}, config.HTTPHosts...), AnyAddress: !address.IP.IsLoopback()}
	servesOtherHosts := hosts.AnyAddress || len(config.HTTPHosts) > 0
	if servesOtherHosts && rootLacksPassword(s.engine.Accounts) {
		return nil, hosts, errors.New("root has no password, so the server will not serve HTTP to other hosts: " +
			"give --root-password-file, or use --http on 127.0.0.1 without --http-host")
	}

	socket, err = net.ListenTCP("tcp", address)
	if err != nil {
		return nil, hosts, fmt.Errorf("%w: choose another address with --http", err)
	}
	if config.TLS != nil {
		hosts.Certificates = leafCertificates(config.TLS)
		return tls.NewListener(socket, config.TLS), hosts, nil
	}
	if hosts.AnyAddress {
		config.Logger.Warn(
			"passwords typed into the timeline page cross the network unencrypted: give --tls-cert and --tls-key")
	}
	return socket, hosts, nil
}

// leafCertificates returns the server's own certificate from each of its chains.
func leafCertificates(config *tls.Config) (leaves []*x509.Certificate) {
	for _, chain := range config.Certificates {
		if len(chain.Certificate) == 0 {
			continue
		}
		if leaf, err := x509.ParseCertificate(chain.Certificate[0]); err == nil {
			leaves = append(leaves, leaf)
		}
	}
	return leaves
}

// whileOpen passes requests to a handler until the server starts to shut down.
func (s *httpServer) whileOpen(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if !s.inUse.TryRLock() {
			http.Error(w, "The server is shutting down.", http.StatusServiceUnavailable)
			return
		}
		defer s.inUse.RUnlock()
		next.ServeHTTP(w, request)
	})
}

// close cancels the requests, which only read, and waits for them. It does nothing if s is nil.
func (s *httpServer) close() {
	if s == nil {
		return
	}
	s.once.Do(func() {
		s.cancel()
		ctx, cancel := context.WithTimeout(context.Background(), httpShutdownGrace)
		defer cancel()
		if err := s.server.Shutdown(ctx); err != nil {
			_ = s.server.Close() // Its listener is closed already.
		}
		s.inUse.Lock()
	})
}

// health returns the handler of /healthz. The server is healthy if the store can be read, still takes writes, and has
// shown no damage. The route needs no account, so the cause of a failure goes only to the log.
func (s *Server) health(data storage.Engine, log *slog.Logger) http.HandlerFunc {
	return func(w http.ResponseWriter, request *http.Request) {
		ctx, cancel := context.WithTimeout(request.Context(), healthTimeout)
		defer cancel()

		_, err := s.engine.Store.Accounts(ctx)
		verdict := "the store cannot be read"
		if reporter, reports := data.(interface{ WriteFailure() error }); reports && err == nil {
			err, verdict = reporter.WriteFailure(), "the store takes no writes"
		}
		if reporter, reports := data.(interface{ Damage() error }); reports && err == nil {
			err, verdict = reporter.Damage(), "the store is damaged"
		}

		if err != nil {
			log.Warn("a health check failed", "error", err)
			http.Error(w, verdict, http.StatusServiceUnavailable)
			return
		}
		_, _ = fmt.Fprintln(w, "ok") // This fails only if the client has disconnected.
	}
}

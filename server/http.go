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
	// httpWriteTime exceeds the time that the page gives a request.
	httpWriteTime = 3 * time.Minute
	httpIdleTime  = time.Minute
	// httpGrace is how long requests get to end once they are cancelled.
	httpGrace  = time.Second
	healthTime = 5 * time.Second
)

// site is the HTTP port.
type site struct {
	server  *http.Server
	address net.Addr
	cancel  context.CancelFunc
	// using is held, shared, by each request, and for good by close. No request then reaches a closed store.
	using sync.RWMutex
	once  sync.Once
}

// HTTPAddr returns where the server answers HTTP, or nil if it does not.
func (s *Server) HTTPAddr() net.Addr {
	if s.site == nil {
		return nil
	}
	return s.site.address
}

// serveHTTP starts the HTTP port, if there is to be one. The SQL listener must not be accepting yet.
func (s *Server) serveHTTP(config Config, data storage.Engine) error {
	if config.HTTPAddress == "" && len(config.HTTPHosts) > 0 {
		return errors.New("--http-host needs --http")
	} else if config.HTTPAddress == "" {
		return nil
	}
	socket, hosts, err := s.listenHTTP(config)
	if err != nil {
		return err
	}
	inner := newDoor(s.listener.Listener)
	s.listener.Listener = inner
	routes := http.NewServeMux()
	routes.Handle("/", web.Page(web.Backend{Dial: inner.dial, TLS: config.TLS != nil}))
	routes.Handle("GET /metrics", s.metrics(data, config.Logger))
	routes.Handle("GET /healthz", s.health(data, config.Logger))
	requests, cancel := context.WithCancel(context.Background())
	s.site = &site{address: socket.Addr(), cancel: cancel}
	s.site.server = &http.Server{
		Handler: web.Guard(hosts, s.site.whileOpen(routes)), BaseContext: func(net.Listener) context.Context { return requests },
		ReadTimeout: handshakeTime, WriteTimeout: httpWriteTime, IdleTimeout: httpIdleTime, MaxHeaderBytes: maxHeaderBytes,
		ErrorLog: slog.NewLogLogger(config.Logger.Handler(), slog.LevelDebug),
	}
	s.accepting.Go(func() {
		if err := s.site.server.Serve(socket); !errors.Is(err, http.ErrServerClosed) {
			config.Logger.Error("the HTTP port has failed", "error", err)
		}
	})
	return nil
}

func (s *Server) listenHTTP(config Config) (socket net.Listener, hosts web.Hosts, err error) {
	address, err := net.ResolveTCPAddr("tcp", config.HTTPAddress)
	if err != nil {
		return nil, hosts, fmt.Errorf("cannot serve HTTP on %q: write HOST:PORT, as in 127.0.0.1:8080", config.HTTPAddress)
	}
	for _, name := range config.HTTPHosts {
		if name == "" || strings.ContainsAny(name, ":/* ") {
			return nil, hosts, fmt.Errorf("%q is not a host name: give --http-host a name alone, as in db.example.com", name)
		}
	}
	given, _, _ := net.SplitHostPort(config.HTTPAddress) // It has been resolved.
	hosts = web.Hosts{Names: append([]string{given}, config.HTTPHosts...), AnyAddress: !address.IP.IsLoopback()}
	if (hosts.AnyAddress || len(config.HTTPHosts) > 0) && rootIsOpen(s.engine.Accounts) {
		return nil, hosts, errors.New("root has no password, so the server will not serve HTTP to other hosts: give --root-password-file, or use --http on 127.0.0.1 without --http-host")
	} else if socket, err = net.ListenTCP("tcp", address); err != nil {
		return nil, hosts, fmt.Errorf("%w: choose another address with --http", err)
	}
	if config.TLS == nil {
		if hosts.AnyAddress {
			config.Logger.Warn("passwords typed into the timeline page cross the network unencrypted: give --tls-cert and --tls-key")
		}
		return socket, hosts, nil
	}
	for _, chain := range config.TLS.Certificates {
		for _, encoded := range chain.Certificate[:min(1, len(chain.Certificate))] {
			if leaf, err := x509.ParseCertificate(encoded); err == nil {
				hosts.Certificates = append(hosts.Certificates, leaf)
			}
		}
	}
	return tls.NewListener(socket, config.TLS), hosts, nil
}

func (s *site) whileOpen(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if !s.using.TryRLock() {
			http.Error(w, "The server is shutting down.", http.StatusServiceUnavailable)
			return
		}
		defer s.using.RUnlock()
		next.ServeHTTP(w, request)
	})
}

// close cancels the requests, which only read, and waits for them. A nil site has none.
func (s *site) close() {
	if s == nil {
		return
	}
	s.once.Do(func() {
		s.cancel()
		ctx, cancel := context.WithTimeout(context.Background(), httpGrace)
		defer cancel()
		if s.server.Shutdown(ctx) != nil {
			_ = s.server.Close() // Its listener is closed already.
		}
		s.using.Lock()
	})
}

// health answers whether the store can be read now, has not stopped taking writes, and has shown no damage.
// Anybody may ask, so causes go to the log.
func (s *Server) health(data storage.Engine, log *slog.Logger) http.HandlerFunc {
	return func(w http.ResponseWriter, request *http.Request) {
		ctx, cancel := context.WithTimeout(request.Context(), healthTime)
		defer cancel()
		_, err := s.engine.Store.Accounts(ctx)
		verdict := "the store cannot be read"
		if fallible, is := data.(interface{ WriteFailure() error }); is && err == nil {
			err, verdict = fallible.WriteFailure(), "the store takes no writes"
		}
		if fragile, is := data.(interface{ Damage() error }); is && err == nil {
			err, verdict = fragile.Damage(), "the store is damaged"
		}
		if err != nil {
			log.Warn("a health check failed", "error", err)
			http.Error(w, verdict, http.StatusServiceUnavailable)
			return
		}
		_, _ = fmt.Fprintln(w, "ok") // Only the client's leaving can fail it.
	}
}

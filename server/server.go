package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"

	"github.com/dolthub/vitess/go/mysql"
	vitesslog "github.com/dolthub/vitess/go/vt/log"

	"github.com/meanwhiledb/meanwhile/server/internal/globals"
	"github.com/meanwhiledb/meanwhile/server/internal/session"
	"github.com/meanwhiledb/meanwhile/storage"
)

// DefaultAddress is where a server listens unless it is told otherwise.
const DefaultAddress = "127.0.0.1:3306"

// The range of Config.MaxTransactionBytes. Pebble writes a group of commits, with the witness's entries, as one batch
// that must stay under 4 GiB.
const (
	minTransactionBytes = 1 << 20
	maxTransactionBytes = 1 << 30
)

// Config says how to run a server. One of DataDir and Etcd is required, and the rest is optional.
type Config struct {
	// DataDir is the store's folder. It is created if it does not exist.
	DataDir string
	// Etcd, in place of DataDir, names a store that other servers may share.
	Etcd *Etcd
	// Address is HOST:PORT. Port 0 takes a free one.
	Address string
	// RootPassword, unless empty, becomes the stored password of root, who may then connect from any host.
	// While root has none, the server listens only on loopback.
	RootPassword string
	// TLS, unless nil, is offered to clients. RequireTLS refuses those that do not use it.
	TLS        *tls.Config
	RequireTLS bool
	// CacheBytes is the memory in which the store keeps what it has read and written lately. 0 means 256 MiB.
	CacheBytes int64
	// MaxTransactionBytes limits the memory of one transaction's rows, index entries and locks. It must lie between
	// 1 MiB and 1 GiB. 0 means 256 MiB.
	MaxTransactionBytes int64
	// Variables gives global system variables their values. Each entry is NAME=VALUE, with the value unquoted, as in
	// "innodb_snapshot_isolation=OFF". An entry wins over earlier ones, and over what SET PERSIST has stored. All
	// servers in a process share the global variables, which keep their values after Shutdown.
	Variables []string
	// HTTPAddress, unless empty, is the HOST:PORT of the timeline page, /healthz and /metrics.
	// If TLS is set, only HTTPS is served there.
	HTTPAddress string
	// HTTPHosts lists the host names that HTTP requests may use, in addition to localhost, the name in HTTPAddress, and
	// the names in the certificate.
	HTTPHosts []string
	// Logger gets warnings and errors, and details at the debug level. nil discards them.
	Logger *slog.Logger
}

// Server is a running server.
type Server struct {
	engine   *session.Engine
	listener *listener
	protocol *mysql.Listener
	// httpServer is nil if HTTP is not served.
	httpServer *httpServer

	// stopAccepting closes the SQL listener, and accepting waits for the goroutines that accept connections.
	stopAccepting func()
	accepting     sync.WaitGroup
	// stopStatements interrupts every running statement.
	stopStatements context.CancelFunc
	closeStore     func() error
}

// Start opens the store and serves clients until Shutdown.
func Start(config Config) (*Server, error) {
	return start(config, config.openStore)
}

// silenceVitess stops vitess from logging each dropped connection. Its panics are reported by ConnectionClosed.
var silenceVitess = sync.OnceFunc(func() {
	plain, formatted := func(...any) {}, func(string, ...any) {}
	vitesslog.Info, vitesslog.Warning, vitesslog.Error = plain, plain, plain
	vitesslog.Infof, vitesslog.Warningf, vitesslog.Errorf = formatted, formatted, formatted
})

func start(config Config, open func(*slog.Logger) (storage.Engine, error)) (*Server, error) {
	silenceVitess()
	if config.RequireTLS && config.TLS == nil {
		return nil, errors.New("TLS cannot be required without a certificate and its key")
	}
	if limit := config.MaxTransactionBytes; limit != 0 && (limit < minTransactionBytes || limit > maxTransactionBytes) {
		return nil, errors.New("the limit on a transaction must lie between 1 MiB and 1 GiB")
	}
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	config.Address = cmp.Or(config.Address, DefaultAddress)
	address, err := net.ResolveTCPAddr("tcp", config.Address)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %q: write HOST:PORT, as in %s", config.Address, DefaultAddress)
	}
	variables, err := session.CheckVariables(config.Variables, config.Logger)
	if err != nil {
		return nil, err
	}

	data, err := open(config.Logger)
	if err != nil {
		return nil, err
	}
	engine, err := session.NewEngine(data, config.Logger)
	if err != nil {
		return nil, errors.Join(err, data.Close())
	}
	if config.MaxTransactionBytes != 0 {
		engine.Store.LimitTransactions(int(config.MaxTransactionBytes))
	}

	s := &Server{engine: engine, closeStore: sync.OnceValue(engine.Store.Close)}
	if err := s.serve(config, address, data, variables); err != nil {
		return nil, errors.Join(err, s.closeStore())
	}
	return s, nil
}

// serve loads the accounts, opens the ports, sets the global variables, and starts to accept connections.
func (s *Server) serve(
	config Config, address *net.TCPAddr, data storage.Engine, variables globals.Startup,
) (err error) {
	if err := loadAccounts(s.engine, config.RootPassword); err != nil {
		return fmt.Errorf("cannot load the accounts: %w", err)
	}
	if !address.IP.IsLoopback() && rootLacksPassword(s.engine.Accounts) {
		return fmt.Errorf("root has no password, so the server will not listen on %s: "+
			"give --root-password-file, or listen on 127.0.0.1", config.Address)
	}
	s.listener, err = listen(address, config.Logger)
	if err != nil {
		return err
	}
	if err := variables.Apply(context.Background(), s.engine.Store); err != nil {
		return errors.Join(err, s.listener.Close())
	}

	statements, stopStatements := context.WithCancel(context.Background())
	s.stopStatements = stopStatements
	commands := &handler{
		statements: statements,
		engine:     s.engine,
		listener:   s.listener,
		requireTLS: config.RequireTLS,
		log:        config.Logger,
	}
	s.protocol, err = mysql.NewListenerWithConfig(mysql.ListenerConfig{
		Listener:           s.listener,
		AuthServer:         authServer{s.engine},
		Handler:            commands,
		ConnReadBufferSize: mysql.DefaultConnBufferSize,
	})
	if err == nil {
		err = s.serveHTTP(config, data)
	}
	if err != nil {
		return errors.Join(err, s.listener.Close())
	}

	s.protocol.ServerVersion = session.Version
	s.protocol.TLSConfig = config.TLS
	s.stopAccepting = sync.OnceFunc(s.protocol.Close)
	s.accepting.Go(s.protocol.Accept)
	go s.listener.enforceTimeouts(statements)
	return nil
}

// Addr returns where the server listens.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// Shutdown takes no more statements, lets the running ones finish, rolls back open transactions and closes
// the store. Once ctx ends it interrupts the statements, but never a commit that is being written.
func (s *Server) Shutdown(ctx context.Context) error {
	s.httpServer.close()
	s.stopAccepting()
	s.accepting.Wait()

	interrupt := func() {
		s.stopStatements()
		s.listener.killAll()
	}
	defer context.AfterFunc(ctx, interrupt)()
	s.listener.drain()

	s.stopStatements()
	return s.closeStore()
}

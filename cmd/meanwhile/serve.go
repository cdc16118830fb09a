package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/spf13/cobra"

	"github.com/meanwhiledb/meanwhile/server"
)

const (
	defaultDataDir   = "meanwhile-data"
	passwordVariable = "MEANWHILE_ROOT_PASSWORD"

	defaultCacheMB = 256
	minCacheMB     = 8
	maxCacheMB     = 1 << 20

	defaultTransactionMB = 256
	maxTransactionMB     = 1024

	// shutdownGrace is how long running statements may go on after a signal. It exceeds the solver's default time
	// limit.
	shutdownGrace = 20 * time.Second
)

// serveFlags holds the flags of the serve subcommand. A flag that needs no conversion is stored directly in config.
type serveFlags struct {
	config        server.Config
	passwordFile  string
	certFile      string
	keyFile       string
	logLevel      string
	cacheMB       int64
	transactionMB int64
	etcd          etcdFlags
}

func serveCommand() *cobra.Command {
	var flags serveFlags
	command := &cobra.Command{
		Use:     "serve",
		Short:   "Run the server",
		Args:    cobra.NoArgs,
		Example: "  meanwhile serve --data /var/lib/meanwhile --listen 127.0.0.1:3307",
		RunE:    func(command *cobra.Command, _ []string) error { return flags.run(command) },
	}
	flags.register(command)
	return command
}

// register declares the flags. Each also gets an environment variable (see withEnvironment), and a test requires that
// the manual names it.
func (f *serveFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.config.DataDir, "data", defaultDataDir, "`folder` of the store, made if it is absent")
	flags.StringVar(&f.config.Address, "listen", server.DefaultAddress,
		"`HOST:PORT` to listen on; port 0 takes a free one")
	flags.StringVar(&f.config.HTTPAddress, "http", "",
		"`HOST:PORT` for the timeline page, /healthz and /metrics; off if not given")
	flags.StringSliceVar(&f.config.HTTPHosts, "http-host", nil,
		"further host `names` that --http answers to, separated by commas")
	flags.StringVar(&f.passwordFile, "root-password-file", "",
		"`file` that holds the password to give root (or set "+passwordVariable+")")
	flags.StringVar(&f.certFile, "tls-cert", "", "PEM `file` with the server's certificate")
	flags.StringVar(&f.keyFile, "tls-key", "", "PEM `file` with the certificate's key")
	flags.BoolVar(&f.config.RequireTLS, "require-tls", false, "refuse clients that do not use TLS")
	flags.Int64Var(&f.cacheMB, "cache-mb", defaultCacheMB, "`megabytes` of memory in which to cache the store")
	flags.Int64Var(&f.transactionMB, "max-transaction-mb", defaultTransactionMB,
		"`megabytes` of rows, index entries and locks that one transaction may hold")
	flags.StringArrayVar(&f.config.Variables, "set", nil,
		"`NAME=VALUE` for a global variable; repeat the flag, or put spaces between several in its variable")
	flags.StringVar(&f.logLevel, "log-level", "warn", "least `level` to log: debug, info, warn or error")
	f.etcd.register(command)
}

// run serves until a signal cancels the command's context.
func (f *serveFlags) run(command *cobra.Command) error {
	config, err := f.resolve(command)
	if err != nil {
		return err
	}
	tuneGarbageCollector(f.extraMemoryMB())
	addThreadForDiskSyncs()

	running, err := server.Start(config)
	if err != nil {
		return err
	}
	fmt.Print(pageNotice(running, config))
	fmt.Print(etcdNotice(config.Etcd))
	fmt.Printf("Meanwhile is serving %s on %s. Connect with: %s\n",
		storeLocation(config.DataDir, config.Etcd), running.Addr(), connectCommand(running))

	<-command.Context().Done()
	return shutDown(running)
}

// resolve validates the flags, reads the files that they name, and returns the server's configuration.
func (f *serveFlags) resolve(command *cobra.Command) (config server.Config, err error) {
	config = f.config
	config.Etcd, err = f.etcd.choose(command)
	if err != nil {
		return config, err
	}
	if config.Etcd != nil {
		config.DataDir = ""
	}

	var level slog.Level
	if err := level.UnmarshalText([]byte(f.logLevel)); err != nil {
		return config, fmt.Errorf("%q is not a log level: write debug, info, warn or error", f.logLevel)
	}
	config.Logger = newLogger(level)

	if f.cacheMB < minCacheMB || f.cacheMB > maxCacheMB {
		return config, fmt.Errorf("--cache-mb must lie between %d and %d", minCacheMB, maxCacheMB)
	}
	config.CacheBytes = f.cacheMB << 20

	if f.transactionMB < 1 || f.transactionMB > maxTransactionMB {
		return config, fmt.Errorf("--max-transaction-mb must lie between 1 and %d", maxTransactionMB)
	}
	config.MaxTransactionBytes = f.transactionMB << 20

	config.RootPassword, err = readPassword(f.passwordFile, passwordVariable)
	if err != nil {
		return config, err
	}
	config.TLS, err = f.loadTLS()
	return config, err
}

// loadTLS reads the server's certificate. It returns nil if TLS is off.
func (f *serveFlags) loadTLS() (*tls.Config, error) {
	if f.certFile == "" && f.keyFile == "" && !f.config.RequireTLS {
		return nil, nil
	}
	if f.certFile == "" || f.keyFile == "" {
		return nil, errors.New("TLS needs both --tls-cert and --tls-key")
	}
	certificate, err := tls.LoadX509KeyPair(f.certFile, f.keyFile)
	if err != nil {
		return nil, fmt.Errorf("cannot load --tls-cert and --tls-key: %w", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, nil
}

// extraMemoryMB returns how much more heap the flags call for than their defaults do. Without cgo, Pebble's block cache
// is part of the Go heap. A transaction's writes are in memory twice while it commits.
func (f *serveFlags) extraMemoryMB() int64 {
	return max(0, f.cacheMB-defaultCacheMB) + 2*max(0, f.transactionMB-defaultTransactionMB)
}

// tuneGarbageCollector makes collections rare while the heap is small, unless GOGC or GOMEMLIMIT is set. extraMB
// raises the size at which they become frequent.
func tuneGarbageCollector(extraMB int64) {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetGCPercent(400)
		debug.SetMemoryLimit((600 + extraMB) << 20)
	}
}

// addThreadForDiskSyncs keeps all cores busy while a commit waits for the disk. For a while, Go's scheduler counts a
// thread that is blocked in a sync as running, which would leave a core idle.
func addThreadForDiskSyncs() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 1)
	}
}

func newLogger(level slog.Level) *slog.Logger {
	return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
}

// connectCommand returns the shell command that connects a MySQL client to the server.
func connectCommand(running *server.Server) string {
	address := running.Addr().(*net.TCPAddr)
	host := address.IP
	if host.IsUnspecified() {
		host = net.IPv4(127, 0, 0, 1)
	}
	return fmt.Sprintf("mysql -h %s -P %d -u root", host, address.Port)
}

// shutDown stops the server, and gives running statements shutdownGrace to finish.
func shutDown(running *server.Server) error {
	ctx, cancel := context.WithTimeout(context.Background(), shutdownGrace)
	defer cancel()
	return running.Shutdown(ctx)
}

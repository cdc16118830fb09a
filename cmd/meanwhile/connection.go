package main

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"os"

	"github.com/go-sql-driver/mysql"
	"github.com/spf13/cobra"

	"github.com/meanwhiledb/meanwhile/server"
)

const clientPasswordVariable = "MYSQL_PWD"

// connectionFlags holds the flags of the subcommands that connect to a running server.
type connectionFlags struct {
	address      string
	user         string
	passwordFile string
	caFile       string
	useTLS       bool
}

func (f *connectionFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.address, "server", server.DefaultAddress, "`HOST:PORT` of the server")
	flags.StringVar(&f.user, "user", "root", "`name` of the account")
	flags.StringVar(&f.passwordFile, "password-file", "",
		"`file` that holds the account's password (or set "+clientPasswordVariable+")")
	flags.BoolVar(&f.useTLS, "tls", false, "connect with TLS, and check the server's certificate")
	flags.StringVar(&f.caFile, "tls-ca", "", "PEM `file` with the certificate to trust; implies --tls")
}

// resolve reads the password and the certificate, and returns the MySQL driver's configuration.
func (f *connectionFlags) resolve() (config *mysql.Config, err error) {
	config = mysql.NewConfig()
	config.Addr, config.User = f.address, f.user
	config.Passwd, err = readPassword(f.passwordFile, clientPasswordVariable)
	if err != nil {
		return nil, err
	}
	config.TLS, err = clientTLS(f.address, f.caFile, f.useTLS)
	return config, err
}

// clientTLS validates the server's address, and returns the TLS configuration for it, or nil if TLS is off.
func clientTLS(address, caFile string, useTLS bool) (*tls.Config, error) {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to %q: write HOST:PORT, as in %s", address, server.DefaultAddress)
	}
	if !useTLS && caFile == "" {
		return nil, nil
	}
	config := &tls.Config{ServerName: host, MinVersion: tls.VersionTLS12}
	if caFile == "" {
		return config, nil
	}

	text, err := os.ReadFile(caFile)
	if err != nil {
		return nil, fmt.Errorf("cannot load --tls-ca: %w", err)
	}
	config.RootCAs = x509.NewCertPool()
	if found := config.RootCAs.AppendCertsFromPEM(text); !found {
		return nil, fmt.Errorf("cannot load --tls-ca: %s holds no PEM certificate", caFile)
	}
	return config, nil
}

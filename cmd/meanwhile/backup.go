package main

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"os"

	"github.com/go-sql-driver/mysql"
	"github.com/spf13/cobra"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/backup"
	"github.com/meanwhiledb/meanwhile/server"
)

const clientPasswordVariable = "MYSQL_PWD"

func backupCommand() *cobra.Command {
	source := mysql.NewConfig()
	var passwordFile, authority string
	var encrypt bool
	command := &cobra.Command{
		Use: "backup FOLDER", Short: "Copy a running server's store into a new folder",
		Long:    "Copy all databases and accounts, as of one moment, while the server goes on working.\nThe account needs SUPER. 'meanwhile serve --data FOLDER' opens the copy.",
		Example: "  meanwhile backup --server 127.0.0.1:3306 /var/backups/meanwhile-monday",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" {
				return fmt.Errorf("backup takes one folder, and was given %q: see meanwhile backup --help", args)
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) (err error) {
			if source.Passwd, err = readPassword(passwordFile, clientPasswordVariable); err != nil {
				return err
			} else if source.TLS, err = clientTLS(source.Addr, authority, encrypt); err != nil {
				return err
			}
			size, err := backup.Take(command.Context(), source, args[0])
			if err == nil {
				fmt.Printf("Copied %.1f MB from %s to %s.\n", float64(size)/1e6, source.Addr, args[0])
			}
			return err
		},
	}
	flags := command.Flags()
	flags.StringVar(&source.Addr, "server", server.DefaultAddress, "`HOST:PORT` of the server")
	flags.StringVar(&source.User, "user", "root", "`name` of the account")
	flags.StringVar(&passwordFile, "password-file", "", "`file` that holds its password (or set "+clientPasswordVariable+")")
	flags.BoolVar(&encrypt, "tls", false, "connect with TLS, and check the server's certificate")
	flags.StringVar(&authority, "tls-ca", "", "PEM `file` with the certificate to trust; implies --tls")
	return command
}

func clientTLS(address, authority string, encrypt bool) (*tls.Config, error) {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to %q: write HOST:PORT, as in %s", address, server.DefaultAddress)
	} else if !encrypt && authority == "" {
		return nil, nil
	}
	config := &tls.Config{ServerName: host, MinVersion: tls.VersionTLS12}
	if authority != "" {
		text, err := os.ReadFile(authority)
		if config.RootCAs = x509.NewCertPool(); err == nil && !config.RootCAs.AppendCertsFromPEM(text) {
			err = fmt.Errorf("%s holds no PEM certificate", authority)
		}
		if err != nil {
			return nil, fmt.Errorf("cannot load --tls-ca: %w", err)
		}
	}
	return config, nil
}

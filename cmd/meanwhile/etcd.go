package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"go.etcd.io/etcd/client/pkg/v3/transport"

	"github.com/meanwhiledb/meanwhile/server"
	"github.com/meanwhiledb/meanwhile/storage/etcdstore"
)

const etcdPasswordVariable = "MEANWHILE_ETCD_PASSWORD"

// etcdFlags holds the flags that locate a store in etcd and authenticate to it.
type etcdFlags struct {
	urls         string
	prefix       string
	user         string
	passwordFile string
	certificates transport.TLSInfo
}

// register declares --etcd, which is the alternative to --data, and the other --etcd-* flags.
func (f *etcdFlags) register(command *cobra.Command) {
	command.Flags().StringVar(&f.urls, "etcd", "",
		"`URLs` of etcd's members, separated by commas, to use in place of --data")
	f.registerAccess(command)
}

// registerAccess declares only the --etcd-* flags, for a command that takes the URLs as an argument.
func (f *etcdFlags) registerAccess(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.prefix, "etcd-prefix", etcdstore.DefaultPrefix, "`prefix` of the store's keys in etcd")
	flags.StringVar(&f.certificates.TrustedCAFile, "etcd-ca", "", "PEM `file` with the certificate that signed etcd's")
	flags.StringVar(&f.certificates.CertFile, "etcd-cert", "", "PEM `file` with the certificate to show etcd")
	flags.StringVar(&f.certificates.KeyFile, "etcd-key", "", "PEM `file` with that certificate's key")
	flags.StringVar(&f.user, "etcd-user", "", "`name` of the account in etcd")
	flags.StringVar(&f.passwordFile, "etcd-password-file", "",
		"`file` that holds its password (or set "+etcdPasswordVariable+")")
}

// choose returns the store in etcd that the flags name, or nil if the command is to use the folder in --data.
func (f *etcdFlags) choose(command *cobra.Command) (*server.Etcd, error) {
	flags := command.Flags()
	if f.urls != "" && flags.Changed("data") {
		return nil, errors.New("a store is in --data or in --etcd, not in both: meanwhile copy moves one")
	}
	if f.urls != "" {
		return f.resolve()
	}

	// Without --etcd, any other --etcd-* flag is a mistake.
	var err error
	flags.Visit(func(given *pflag.Flag) {
		if strings.HasPrefix(given.Name, "etcd") {
			err = fmt.Errorf("--%s needs the URLs of etcd's members: write --etcd http://HOST:PORT", given.Name)
		}
	})
	return nil, err
}

// resolve reads the password and the certificates, and returns the settings for the connection to etcd.
func (f *etcdFlags) resolve() (_ *server.Etcd, err error) {
	etcd := &server.Etcd{Prefix: f.prefix, User: f.user}
	for url := range strings.SplitSeq(f.urls, ",") {
		etcd.Endpoints = append(etcd.Endpoints, strings.TrimSpace(url))
	}
	etcd.Password, err = readPassword(f.passwordFile, etcdPasswordVariable)
	if err != nil {
		return nil, err
	}

	if (f.certificates.CertFile == "") != (f.certificates.KeyFile == "") {
		return nil, errors.New("a certificate for etcd needs both --etcd-cert and --etcd-key")
	}
	if f.certificates.CertFile == "" && f.certificates.TrustedCAFile == "" {
		return etcd, nil
	}
	etcd.TLS, err = f.certificates.ClientConfig()
	if err != nil {
		return nil, fmt.Errorf("cannot load --etcd-ca, --etcd-cert or --etcd-key: %w", err)
	}
	return etcd, nil
}

func storeOptions(etcd *server.Etcd) etcdstore.Options {
	return etcdstore.Options{Access: etcdstore.Access(*etcd)}
}

// storeLocation describes where a store is, for use in messages.
func storeLocation(dir string, etcd *server.Etcd) string {
	if etcd == nil {
		return dir
	}
	return storeOptions(etcd).String()
}

// etcdNotice returns the line about etcd's required settings that a server prints at start-up, or "" for a folder.
func etcdNotice(etcd *server.Etcd) string {
	if etcd == nil {
		return ""
	}
	return etcdstore.Needs + "\n"
}

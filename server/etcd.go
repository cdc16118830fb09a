package server

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/storage"
	"github.com/meanwhiledb/meanwhile/storage/etcdstore"
	"github.com/meanwhiledb/meanwhile/storage/pebblestore"
)

// Etcd names a store in an etcd cluster, which any number of servers may share. Only Endpoints is required.
type Etcd struct {
	// Endpoints are the client URLs of the members, such as http://10.0.0.1:2379.
	Endpoints []string
	// Prefix begins each of the store's keys. The default is /meanwhile/. A final slash is added if missing.
	Prefix string
	// TLS, unless nil, holds the certificates for https.
	TLS *tls.Config
	// User and Password are those of an account in etcd that may read and write the prefix.
	User, Password string
}

// openStore opens the store that the configuration names, and creates it if it does not exist.
func (c Config) openStore(log *slog.Logger) (storage.Engine, error) {
	switch {
	case (c.DataDir == "") == (c.Etcd == nil):
		return nil, errors.New("the server needs either a data folder or etcd")
	case c.CacheBytes < 0:
		return nil, errors.New("the size of the cache cannot be negative")
	case c.Etcd != nil:
		options := etcdstore.Options{Access: etcdstore.Access(*c.Etcd), CacheBytes: int(c.CacheBytes), Logger: log}
		return etcdstore.Open(context.Background(), options)
	}
	options := pebblestore.Options{CacheBytes: c.CacheBytes, RequiredKeys: catalog.RequiredKeys(), Logger: log}
	return pebblestore.Open(c.DataDir, options)
}

// Verify does for a store in etcd what the function Verify does for a folder. Servers may be using the store.
func (e Etcd) Verify(ctx context.Context, report func(problem string)) (rows int64, err error) {
	data, err := etcdstore.Open(ctx, etcdstore.Options{Access: etcdstore.Access(e), ReadOnly: true})
	if err != nil {
		return 0, err
	}
	return verify(ctx, data, report)
}

package etcdstore

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
)

// cluster has a separate client for each member of etcd, so that [sendHedged] can choose among them. etcd's own load
// balancer would keep sending a share of all requests to a member that hangs, and would wait for the requests that a
// dead leader has dropped.
type cluster struct {
	members []*member
	// preferred is the index of the member that answered last.
	preferred atomic.Int64
	// down is set when a request finds no quorum, and cleared when one does.
	down atomic.Bool
	log  *slog.Logger
	// ctx is cancelled when the store is closed.
	ctx      context.Context
	cancel   context.CancelFunc
	inFlight sync.WaitGroup
}

// member is the client for one member. It connects on its first request.
type member struct {
	config clientv3.Config
	mu     sync.Mutex
	client *clientv3.Client
}

func newCluster(options Options) (*cluster, error) {
	if err := checkAccess(options); err != nil {
		return nil, err
	}
	c := &cluster{log: options.Logger}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	for _, endpoint := range options.Endpoints {
		c.members = append(c.members, &member{config: clientConfig(c.ctx, endpoint, options.Access)})
	}
	c.preferred.Store(rand.Int64N(int64(len(c.members))))
	return c, nil
}

func clientConfig(ctx context.Context, endpoint string, access Access) clientv3.Config {
	reconnect := grpc.ConnectParams{
		Backoff: backoff.Config{
			BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second,
		},
		MinConnectTimeout: requestTimeout,
	}
	login := &authenticator{user: access.User, password: access.Password, ctx: ctx}
	return clientv3.Config{
		Endpoints:            []string{endpoint},
		TLS:                  access.TLS,
		Context:              ctx,
		Logger:               zap.NewNop(),
		DialTimeout:          requestTimeout,
		DialKeepAliveTime:    10 * time.Second,
		DialKeepAliveTimeout: requestTimeout,
		MaxCallSendMsgSize:   math.MaxInt32, // The member decides what is too large.
		MaxUnaryRetries:      1,             // sendHedged decides what is retried.
		DialOptions: []grpc.DialOption{
			grpc.WithConnectParams(reconnect),
			grpc.WithChainUnaryInterceptor(login.intercept, failFast),
		},
	}
}

func checkAccess(options Options) error {
	switch {
	case len(options.Endpoints) == 0:
		return errors.New("etcd needs the URL of at least one member")
	case (options.User == "") != (options.Password == ""):
		return errors.New("etcd needs both a user and a password, or neither: " +
			"give --etcd-user and --etcd-password-file")
	case strings.Contains(options.Prefix, "/"+dataPrefix) || strings.Contains(options.Prefix, "/"+logPrefix):
		return fmt.Errorf("%s could lie among the keys of another store: "+
			"give --etcd-prefix no part that begins with %s or %s", options.Prefix, dataPrefix, logPrefix)
	}

	for _, endpoint := range options.Endpoints {
		parsed, err := url.Parse(endpoint)
		switch {
		case err == nil && parsed.User != nil:
			return fmt.Errorf("%q holds an account: give that with --etcd-user and --etcd-password-file",
				parsed.Redacted())
		case err != nil || !isMemberURL(parsed):
			return fmt.Errorf("%q is not the URL of an etcd member: write http://HOST:PORT or https://HOST:PORT",
				endpoint)
		case options.TLS != nil && parsed.Scheme == "http":
			return fmt.Errorf("%s would not use the certificates given: write https://", endpoint)
		}
	}
	return nil
}

func isMemberURL(parsed *url.URL) bool {
	knownScheme := parsed.Scheme == "http" || parsed.Scheme == "https"
	return knownScheme && parsed.Hostname() != "" && parsed.Port() != "" && len(parsed.Path) <= 1
}

// failFast is a gRPC interceptor. While a member cannot be reached, it makes a request fail at once with the reason,
// instead of waiting for a connection.
func failFast(
	ctx context.Context, method string, request, reply any,
	conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	return invoke(ctx, method, request, reply, conn, append(slices.Clip(options), grpc.WaitForReady(false))...)
}

func (m *member) connect() (_ *clientv3.Client, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.client == nil {
		m.client, err = clientv3.New(m.config)
	}
	return m.client, err
}

func (c *cluster) close() (err error) {
	c.cancel()
	c.inFlight.Wait()
	for _, m := range c.members {
		if m.client == nil {
			continue
		}
		if closeErr := m.client.Close(); !errors.Is(closeErr, context.Canceled) {
			err = errors.Join(err, closeErr)
		}
	}
	return err
}

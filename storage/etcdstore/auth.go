package etcdstore

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
)

// authenticator keeps the login token for one member. etcd's own client cannot be used for this: it presents the
// expired token when it asks for a new one, and etcd 3.4 refuses such a login every time.
type authenticator struct {
	user, password string
	// ctx bounds a login. It is not the context of the request that needs one, since a login may take longer than
	// that request waits.
	ctx context.Context
	// token is nil before the first login, and empty if etcd has authentication turned off.
	token     atomic.Pointer[string]
	loggingIn sync.Mutex
}

// intercept is a gRPC interceptor. It sends a request with the token, and if that has expired, again with a new one.
func (a *authenticator) intercept(
	ctx context.Context, method string, request, reply any,
	conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	if a.user == "" || method == etcdserverpb.Auth_Authenticate_FullMethodName {
		return invoke(ctx, method, request, reply, conn, options...)
	}
	send := func(token string) error {
		if token == "" {
			return invoke(ctx, method, request, reply, conn, options...)
		}
		withToken := metadata.AppendToOutgoingContext(ctx, rpctypes.TokenFieldNameGRPC, token)
		return invoke(withToken, method, request, reply, conn, options...)
	}

	token := a.token.Load()
	if token != nil {
		if err := send(*token); !needsLogin(rpctypes.Error(err)) {
			return err
		}
	}
	if err := a.renewToken(ctx, token, conn); err != nil {
		return err
	}
	return send(*a.token.Load())
}

func needsLogin(err error) bool {
	return errors.Is(err, rpctypes.ErrInvalidAuthToken) ||
		errors.Is(err, rpctypes.ErrAuthOldRevision) ||
		errors.Is(err, rpctypes.ErrUserEmpty)
}

// renewToken logs in, unless another request has already replaced the expired token.
func (a *authenticator) renewToken(request context.Context, expired *string, conn *grpc.ClientConn) error {
	a.loggingIn.Lock()
	defer a.loggingIn.Unlock()
	if err := request.Err(); err != nil || a.token.Load() != expired {
		return err
	}
	ctx, cancel := context.WithTimeout(clientv3.WithRequireLeader(a.ctx), requestTimeout)
	defer cancel()
	login := &etcdserverpb.AuthenticateRequest{Name: a.user, Password: a.password}
	response, err := etcdserverpb.NewAuthClient(conn).Authenticate(ctx, login)
	if err != nil && !errors.Is(rpctypes.Error(err), rpctypes.ErrAuthNotEnabled) {
		return err
	}
	a.token.Store(new(response.GetToken()))
	return nil
}

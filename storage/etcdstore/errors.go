package etcdstore

import (
	"errors"
	"fmt"
	"strings"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/meanwhiledb/meanwhile/storage"
)

// reason returns the message of a gRPC error, without its code.
func reason(err error) string { return status.Convert(err).Message() }

func codeOf(err error) codes.Code {
	if known, is := errors.AsType[rpctypes.EtcdError](err); is {
		return known.Code()
	}
	return status.Code(err)
}

// isTransient reports whether a request may succeed on another member, or later on the same one.
func isTransient(err error) bool {
	switch codeOf(err) {
	case codes.Unavailable, codes.DeadlineExceeded, codes.Canceled,
		codes.Unknown, codes.Internal, codes.Unauthenticated:
		return true
	}
	return errors.Is(err, rpctypes.ErrTooManyRequests) ||
		errors.Is(err, rpctypes.ErrNotLeader) ||
		errors.Is(err, rpctypes.ErrAuthOldRevision) ||
		reason(err) == reason(rpctypes.ErrGRPCNotSupportedForLearner)
}

// remedy returns advice for an operator whose cluster cannot be reached. It recognises the mistakes in TLS settings,
// which waiting does not help, by their text, since gRPC gives no other sign of the cause.
func remedy(cause string) string {
	const wait = "try again once most of its members are up"
	switch {
	case strings.Contains(cause, "x509: "):
		return "give --etcd-ca the certificate that signed etcd's, and use a host name that is in etcd's certificate"
	case strings.Contains(cause, "remote error: tls: "):
		return "give --etcd-cert and --etcd-key, of a certificate that etcd trusts"
	case strings.Contains(cause, "server preface"), strings.Contains(cause, "handshake failed"):
		return "see that http:// or https:// is as in etcd's --listen-client-urls, or " + wait
	}
	return wait
}

// explainRefusal translates a permanent failure into an error of package storage where one fits, and names the setting
// that caused it.
func explainRefusal(err error) error {
	tooLargeForGRPC := codeOf(err) == codes.ResourceExhausted && strings.Contains(reason(err), "larger than max")
	switch {
	case errors.Is(err, rpctypes.ErrCompacted):
		return fmt.Errorf("%w: etcd has compacted it away; "+
			"roll back and start again, or raise etcd's --auto-compaction-retention", storage.ErrSnapshotGone)
	case errors.Is(err, rpctypes.ErrNoSpace):
		return fmt.Errorf("%w: etcd has reached its --quota-backend-bytes; "+
			"raise that, or compact and defragment, and then run etcdctl alarm disarm", storage.ErrFull)
	case errors.Is(err, rpctypes.ErrTooManyOps):
		return fmt.Errorf("%w for etcd: set its --max-txn-ops to %d or more", storage.ErrTooLarge, neededOperations)
	case errors.Is(err, rpctypes.ErrRequestTooLarge), tooLargeForGRPC:
		return fmt.Errorf("%w for etcd: commit in smaller batches, or raise its --max-request-bytes",
			storage.ErrTooLarge)
	case errors.Is(err, rpctypes.ErrAuthFailed), errors.Is(err, rpctypes.ErrUserEmpty),
		errors.Is(err, rpctypes.ErrPermissionDenied):
		return fmt.Errorf("%w: give --etcd-user and --etcd-password-file, "+
			"of an account that may read and write the prefix", err)
	}
	return fmt.Errorf("etcd refused: %w", err)
}

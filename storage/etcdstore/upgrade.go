package etcdstore

import (
	"context"
	"fmt"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/meanwhiledb/meanwhile/storage"
)

// upgrade marks a store of an older format as current, and returns the format that it has afterwards.
//
// A server reads the format only when it starts, but it reads the head before each transaction. So the upgrade also
// moves the head to the key of the new format. A server of an older release that is still running then finds no head,
// however far behind it is, and neither reads nor writes again.
func (s *Store) upgrade(ctx context.Context, format string) (string, error) {
	for older := format; format == older; {
		unchanged := []clientv3.Cmp{s.headIs(s.head), s.formatIs(older)}
		mark := []clientv3.Op{
			clientv3.OpPut(s.keys.format(), currentFormat()),
			clientv3.OpPut(s.keys.head(storage.FormatVersion), s.head.String()),
			clientv3.OpDelete(s.keys.head(s.format)),
			clientv3.OpDelete(s.keys.priority()),
		}
		// On failure, claim priority. Otherwise a busy server could win every race for the head.
		otherwise := []clientv3.Op{s.claimPriority()}
		_, _, err := s.cluster.txn(ctx, requestKind{writes: true}, unchanged, mark, otherwise)
		if err == nil {
			format, err = s.readHead(ctx)
		}
		if err != nil {
			return "", fmt.Errorf("cannot raise the store in %s to format %d: %w",
				s.options, storage.FormatVersion, err)
		}
	}
	return format, nil
}

func (s *Store) formatIs(format string) clientv3.Cmp {
	return clientv3.Compare(clientv3.Value(s.keys.format()), "=", format)
}

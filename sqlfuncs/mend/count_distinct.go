package mend

import (
	"crypto/sha256"
	"encoding/hex"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/meanwhiledb/meanwhile/internal/hook"
	"github.com/meanwhiledb/meanwhile/internal/zone"
	"github.com/meanwhiledb/meanwhile/sqlfuncs/internal/expr"
)

// DistinctKey corrects the one argument in args, which belongs to a COUNT(DISTINCT). The SQL engine compares its bytes,
// so it counts 'a' and 'A' as two values whatever their collation. Text is therefore replaced by a digest of its weight
// string, which is the same for all texts that the collation holds equal.
//
// A TIMESTAMP is replaced by a number that tells the two instants of a repeated clock time apart.
func DistinctKey(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) {
	if types.IsTimestampType(args[0].Type(ctx)) {
		return &expr.Call{Name: hook.Weight, Args: args, ResultType: types.Int64, Apply: instantKey}, nil
	}
	typ, isText := args[0].Type(ctx).(types.StringType)
	if !isText {
		return args[0], nil
	}
	digestWeights := func(ctx *sql.Context, values sql.Row) (any, error) {
		content, err := types.ConvertToString(ctx, values[0], types.LongBlob, nil)
		if err != nil {
			return nil, err
		}
		digest := sha256.New()
		err = typ.Collation().WriteWeightString(digest, content)
		return hex.EncodeToString(digest.Sum(nil)), err
	}
	return &expr.Call{Name: hook.Weight, Args: args, ResultType: types.LongText, Apply: digestWeights}, nil
}

func instantKey(_ *sql.Context, values sql.Row) (any, error) {
	clock, isTime := values[0].(time.Time)
	if !isTime {
		return values[0], nil
	}
	key := 2 * clock.UnixMicro()
	if zone.IsLater(clock) {
		key++
	}
	return key, nil
}

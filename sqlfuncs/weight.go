package sqlfuncs

import (
	"crypto/sha256"
	"encoding/hex"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// byWeight replaces text by a digest that is the same for all that its collation holds equal.
func byWeight(ctx *sql.Context, args []sql.Expression) (sql.Expression, error) {
	typ, isText := args[0].Type(ctx).(types.StringType)
	if !isText {
		return args[0], nil
	}
	return &call{name: WeightHook, args: args, typ: types.LongText, apply: func(ctx *sql.Context, values sql.Row) (any, error) {
		text, err := types.ConvertToString(ctx, values[0], types.LongBlob, nil)
		if err != nil {
			return nil, err
		}
		digest := sha256.New()
		err = typ.Collation().WriteWeightString(digest, text)
		return hex.EncodeToString(digest.Sum(nil)), err
	}}, nil
}

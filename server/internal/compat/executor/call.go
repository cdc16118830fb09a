package executor

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// interruption is the panic that unwinds the procedures of an interrupted statement.
type interruption struct{ reason error }

// call runs a procedure, and turns the panic of [UnwindCall] back into an error.
func (b Builder) call(ctx *sql.Context, node *plan.Call, row sql.Row) (rows sql.RowIter, err error) {
	if isLeftToStock(ctx, node) {
		return nil, nil
	}

	defer func() {
		switch cause := recover().(type) {
		case nil:
		case interruption:
			rows, err = nil, cause.reason
		default:
			panic(cause)
		}
	}()
	return b.stock.Build(leaveToStock(ctx, node), node, row)
}

// UnwindCall ends the running procedure with an error, by panicking. The SQL engine would pass a returned error to the
// procedure's handlers, so a loop with a CONTINUE handler could never be interrupted.
func UnwindCall(reason error) { panic(interruption{reason}) }

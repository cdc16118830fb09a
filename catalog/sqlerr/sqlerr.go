// Package sqlerr names the MySQL errors that Meanwhile raises. It is not part of Meanwhile's Go API.
//
// A [Code] is an error number with its SQLSTATE. Clients rely on both, so neither may change. Raise an error with
// [Code.New], and pass any text that came from a user through [Excerpt], so that the message stays short and valid.
package sqlerr

import (
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/dolthub/vitess/go/mysql"
)

// Code is an error number with its SQLSTATE.
type Code struct {
	number int
	state  string
}

// The codes, in the order of their numbers.
var (
	TooManyConnections     = Code{1040, "08004"}
	AccessDeniedToDatabase = Code{1044, "42000"}
	AccessDenied           = Code{1045, "28000"}
	NoDatabase             = Code{1046, "3D000"}
	UnknownCommand         = Code{1047, "08S01"}
	NullValue              = Code{1048, "23000"}
	ShuttingDown           = Code{1053, "08S01"}
	NoSuchColumn           = Code{1054, "42S22"}
	NameTooLong            = Code{1059, "42000"}
	DuplicateColumn        = Code{1060, "42S21"}
	Duplicate              = Code{1062, "23000"}
	WrongColumnType        = Code{1063, "42000"}
	Syntax                 = Code{1064, "42000"}
	BadDefault             = Code{1067, "42000"}
	NoSuchKeyColumn        = Code{1072, "42000"}
	CannotDrop             = Code{1091, "42000"}
	NoSuchThread           = Code{1094, "HY000"}
	NotOwner               = Code{1095, "HY000"}
	UnknownTarget          = Code{1109, "42S02"}
	Internal               = Code{1105, "HY000"}
	ColumnTwice            = Code{1110, "42000"}
	StoreFull              = Code{1114, "HY000"}
	UnknownCharset         = Code{1115, "42000"}
	NoSuchGrant            = Code{1141, "42000"}
	AccessDeniedToTable    = Code{1142, "42000"}
	NoSuchTable            = Code{1146, "42S02"}
	PacketTooLarge         = Code{1153, "08S01"}
	KeyNeedsLength         = Code{1170, "42000"}
	UnsafeUpdate           = Code{1175, "HY000"}
	CommitFailed           = Code{1180, "HY000"}
	TransactionTooLarge    = Code{1197, "HY000"}
	LockWaitTimeout        = Code{1205, "HY000"}
	BadArgument            = Code{1210, "HY000"}
	Conflict               = Code{1213, "40001"}
	NeedsPrivilege         = Code{1227, "42000"}
	Unsupported            = Code{1235, "42000"}
	WrongForeignKey        = Code{1239, "42000"}
	UnknownStatement       = Code{1243, "HY000"}
	CollationMismatch      = Code{1253, "42000"}
	UnknownCollation       = Code{1273, "HY000"}
	WrongIndexName         = Code{1280, "42000"}
	Forbidden              = Code{1290, "HY000"}
	BadValue               = Code{1292, "22007"}
	SnapshotGone           = Code{1296, "HY000"}
	StoreUnavailable       = Code{1297, "HY000"}
	InvalidString          = Code{1300, "HY000"}
	AlreadyExists          = Code{1304, "42000"}
	DoesNotExist           = Code{1305, "42000"}
	WrongValue             = Code{1525, "HY000"}
	Interrupted            = Code{1317, "70100"}
	TriggerExists          = Code{1359, "HY000"}
	DivisionByZero         = Code{1365, "22012"}
	TooManyParameters      = Code{1390, "HY000"}
	TableChanged           = Code{1412, "HY000"}
	NoOpenCursor           = Code{1421, "HY000"}
	CommitInTrigger        = Code{1422, "HY000"}
	TooDeep                = Code{1436, "HY000"}
	ParentInUse            = Code{1451, "23000"}
	NoParent               = Code{1452, "23000"}
	TooManyPrepared        = Code{1461, "42000"}
	NotConstant            = Code{1487, "HY000"}
	InTransaction          = Code{1568, "25001"}
	WrongArgumentCount     = Code{1582, "42000"}
	OutOfRange             = Code{1690, "22003"}
	NotPartitioned         = Code{1747, "HY000"}
	NoParentTable          = Code{1824, "HY000"}
	MalformedPacket        = Code{1835, "HY000"}
	StoreDamaged           = Code{1877, "HY000"}
	TimeLimit              = Code{3024, "HY000"}
	GeneratedDependency    = Code{3108, "HY000"}
	InsecureTransport      = Code{3159, "HY000"}
	NoTableToLock          = Code{3568, "HY000"}
	TableLockedTwice       = Code{3569, "HY000"}
	LockNoWait             = Code{3572, "HY000"}
	NotPersisted           = Code{3615, "HY000"}
	RecursionLimit         = Code{3636, "HY000"}
	InUse                  = Code{3730, "HY000"}
	UnlikeForeignKey       = Code{3780, "HY000"}
	CannotConvert          = Code{3854, "HY000"}
	Violation              = Code{4025, "23000"}
	PeriodTypesDiffer      = Code{4153, "HY000"}
	SecondPeriod           = Code{4154, "HY000"}
	GeneratedPeriodColumn  = Code{4155, "HY000"}
	NoSuchPeriod           = Code{4156, "HY000"}
	PeriodColumnSet        = Code{4157, "HY000"}
	PeriodColumnInKey      = Code{4170, "HY000"}
)

// Warning is the number for a warning that has no specific number in MySQL.
const Warning = 1105

// New returns an error with this code and a formatted message.
func (c Code) New(format string, args ...any) *mysql.SQLError {
	return mysql.NewSQLError(c.number, c.state, format, args...)
}

// Is reports whether err has this code.
func (c Code) Is(err error) bool {
	coded, ok := errors.AsType[*mysql.SQLError](err)
	return ok && coded.Num == c.number
}

// Excerpt shortens a user's text so that it can be quoted in an error message.
func Excerpt(text string) string { return Shorten(text, 80) }

// Shorten cuts text to at most size bytes, and ends it with "..." if it was cut. The result is valid UTF-8.
func Shorten(text string, size int) string {
	const mark = "..."
	if len(text) > size {
		text = strings.ToValidUTF8(text[:size-len(mark)], "") + mark
	}
	return strings.ToValidUTF8(text, string(utf8.RuneError))
}

package compat

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer/analyzererrors"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"
	kinds "gopkg.in/src-d/go-errors.v1"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// errorNumbers gives MySQL's numbers to the errors that the SQL engine would report as 1105, "unknown error".
var errorNumbers = map[int][]*kinds.Kind{
	1044: {sql.ErrDatabaseAccessDeniedForUser},
	1046: {sql.ErrNoDatabaseSelected},
	1050: {sql.ErrTableAlreadyExists, sql.ErrExistingView},
	1051: {sql.ErrUnknownTable, sql.ErrViewDoesNotExist},
	1052: {sql.ErrAmbiguousColumnName},
	1054: {sql.ErrColumnNotFound, sql.ErrTableColumnNotFound},
	1055: {analyzererrors.ErrValidationGroupBy, analyzererrors.ErrValidationGroupByOrderBy},
	1060: {sql.ErrColumnExists, sql.ErrDuplicateColumn},
	1061: {sql.ErrDuplicateKey, sql.ErrIndexIDAlreadyRegistered},
	1064: {sql.ErrSyntaxError},
	1066: {sql.ErrDuplicateAliasOrTable},
	1067: {sql.ErrIncompatibleDefaultType, sql.ErrInvalidColumnDefaultValue},
	1091: {sql.ErrIndexNotFound, sql.ErrUnknownConstraint, sql.ErrForeignKeyNotFound},
	1136: {sql.ErrInsertIntoMismatchValueCount},
	1141: {sql.ErrShowGrantsUserDoesNotExist},
	1142: {sql.ErrPrivilegeCheckFailed, sql.ErrTableAccessDeniedForUser},
	1193: {sql.ErrUnknownSystemVariable},
	1222: {planbuilder.ErrUnionSchemasDifferentLength},
	1231: {sql.ErrInvalidSystemVariableValue},
	1235: {sql.ErrUnsupportedFeature, sql.ErrUnsupportedSyntax, sql.ErrForeignKeySetDefault, sql.ErrEventsNotSupported},
	1243: {sql.ErrUnknownPreparedStatement},
	1264: {sql.ErrValueOutOfRange, types.ErrConvertToDecimalLimit},
	1265: {types.ErrDataTruncatedForColumn, types.ErrDataTruncatedForColumnAtRow},
	1292: {types.ErrConvertingToTime, sql.ErrTruncatedIncorrect},
	1298: {sql.ErrInvalidTimeZone},
	1304: {sql.ErrStoredProcedureAlreadyExists},
	1305: {
		sql.ErrFunctionNotFound, sql.ErrStoredProcedureDoesNotExist, sql.ErrTableFunctionNotFound,
		sql.ErrSavepointDoesNotExist,
	},
	1360: {sql.ErrTriggerDoesNotExist},
	1364: {sql.ErrInsertIntoNonNullableDefaultNullColumn},
	1396: {sql.ErrUserCreationFailure, sql.ErrUserDeletionFailure, sql.ErrUserAlterFailure},
	1406: {types.ErrLengthBeyondLimit},
	1451: {sql.ErrForeignKeyDropTable},
	1553: {sql.ErrForeignKeyDropIndex},
	1582: {sql.ErrInvalidArgumentNumber},
	1690: {expression.ErrIntDivDataOutOfRange},
	1701: {sql.ErrTruncateReferencedFromForeignKey},
	1826: {sql.ErrForeignKeyDuplicateName, sql.ErrDuplicateCheckName},
	3105: {sql.ErrGeneratedColumnValue},
	3140: {sql.ErrInvalidJson},
	3141: {sql.ErrInvalidJSONText},
	4025: {sql.ErrCheckConstraintViolated},
}

// sqlStates lists the error numbers whose SQLSTATE is not HY000, which the SQL engine would give them all.
var sqlStates = map[string][]int{
	"21000": {1222, 1241, 1242},
	"21S01": {1136},
	"22001": {1406},
	"22003": {1264, 1690},
	"22007": {1292, 1366},
	"22032": {3140, 3141},
	"23000": {1048, 1052, 1062, 1451, 1452, 4025},
	"25006": {1792},
	"3D000": {1046},
	"42000": {
		1044, 1049, 1055, 1061, 1064, 1066, 1067, 1068, 1072, 1075, 1091,
		1110, 1140, 1141, 1142, 1231, 1235, 1304, 1305, 1582, 1701,
	},
	"42S01": {1050},
	"42S02": {1051, 1146},
	"42S21": {1060},
	"42S22": {1054},
}

// maxMessageBytes is the length at which the C client library truncates a message.
const maxMessageBytes = 511

// MySQLError gives one of the SQL engine's errors the number, the SQLSTATE and the wording that MySQL would use.
func MySQLError(err error) *mysql.SQLError {
	coded := sql.CastSQLError(err)
	// This error has no kind, so only its text identifies it.
	if strings.HasPrefix(coded.Message, "delete from with explicit target tables") {
		return sqlerr.Unsupported.New(
			"A DELETE with a join cannot fire triggers: delete from one table, and choose its rows with a subquery")
	}

	for number, members := range errorNumbers {
		for _, kind := range members {
			if coded.Num == mysql.ERUnknownError && kind.Is(err) {
				coded.Num = number
			}
		}
	}
	for state, numbers := range sqlStates {
		if slices.Contains(numbers, coded.Num) {
			coded.State = state
		}
	}

	// The SQL engine puts words of its own in front of the catalog's message about a duplicate key.
	if _, entry, found := strings.Cut(coded.Message, ": Duplicate entry '"); found && coded.Num == mysql.ERDupEntry {
		coded.Message = "Duplicate entry '" + entry
	}
	if sql.ErrSyntaxError.Is(err) {
		coded.Message = "You have an error in your SQL syntax: " + coded.Message
	}
	coded.Message = sqlerr.Shorten(reword(coded.Message), maxMessageBytes)
	return coded
}

var (
	// trackerAdvice matches the end of a message that sends the user to the tracker of the SQL engine's makers.
	trackerAdvice = regexp.MustCompile(`[\s,.;]*(please create an issue at|you can request support at|` +
		`This is a bug. Please file an issue here:) https://github.com/dolthub/.*`)
	// printedBytes matches a string that the SQL engine has printed as a Go slice of bytes.
	printedBytes = regexp.MustCompile(`^string '\[(\d+(?: \d+)*)\]' is too large`)
)

// reword removes from a message what only makes sense to the SQL engine's developers.
func reword(message string) string {
	message = trackerAdvice.ReplaceAllString(message, "")
	match := printedBytes.FindStringSubmatchIndex(message)
	if match == nil {
		return message
	}

	var bytes []byte
	for number := range strings.FieldsSeq(message[match[2]:match[3]]) {
		value, err := strconv.ParseUint(number, 10, 8)
		if err != nil {
			return message
		}
		bytes = append(bytes, byte(value))
	}
	return "string '" + strings.ToValidUTF8(string(bytes), "?") + message[match[3]+len("]"):]
}

// Cause removes the SQL engine's wrappers from an error. They hide it from [errors.Is] and from the client.
func Cause(err error) error {
	if wrapped, ok := errors.AsType[sql.WrappedInsertError](err); ok {
		return Cause(wrapped.Cause)
	}
	if wrapped, ok := errors.AsType[sql.WrappedTypeConversionError](err); ok {
		return Cause(wrapped.Err)
	}
	if wrapped, ok := errors.AsType[*kinds.Error](err); ok && sql.ErrUnableSort.Is(wrapped) {
		return Cause(wrapped.Cause())
	}
	return err
}

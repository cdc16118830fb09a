package sqlerr

// The codes of a statement that is too large, by number.
var (
	TooManyTables = Code{1116, "HY000"}
	ViewRecursion = Code{1462, "HY000"}
)

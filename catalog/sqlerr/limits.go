package sqlerr

// The codes for a statement that is too large, in the order of their numbers.
var (
	TooManyTables = Code{1116, "HY000"}
	ViewRecursion = Code{1462, "HY000"}
)

package demo

// Database is the name of the database that the story creates.
const Database = "warehouse"

// scene is a comment for the reader, and the statements that demonstrate it.
type scene struct {
	comment    string
	statements []string
	// refused says that the server must refuse the last statement.
	refused bool
}

// story follows section 6.3 of Schwalb's thesis, "Temporal Reasoning with Constraints".
var story = []scene{
	{comment: "A part cannot be on two shelves at once.", statements: []string{
		"CREATE DATABASE " + Database,
		"USE " + Database,
		`CREATE TABLE stay (
  id INT PRIMARY KEY, part INT, shelf CHAR(2),
  s TIMEPOINT(DAY), e TIMEPOINT(DAY), PERIOD FOR valid (s, e),
  CONSTRAINT one_place EXCLUDE (part WITH =, shelf WITH <>, valid WITH &&))`,
		"INSERT INTO stay VALUES (1, 10527, '3A', '2026-01-03', '2026-02-03')",
	}},
	{comment: "A second record says otherwise, and is refused.", refused: true, statements: []string{
		"INSERT INTO stay VALUES (2, 10527, '4A', '2026-01-17', '2026-02-15')",
	}},
	{comment: "The truth is that nobody knows when it left 3A, or when it reached 4A. Say so.", statements: []string{
		"BEGIN",
		"UPDATE stay SET e = '?x' WHERE id = 1",
		"INSERT INTO stay VALUES (2, 10527, '4A', '?y', '2026-02-15')",
		"COMMIT",
		"SELECT * FROM stay",
	}},
	{comment: "From the key alone, it left before it arrived, or on the same day.", statements: []string{
		"SELECT CERTAINLY('?x' <= '?y'), CERTAINLY('?x' < '?y'), POSSIBLY('?x' < '?y')",
		"SELECT * FROM UNKNOWNS()",
	}},
	{
		comment: "A stock count finds it on 3A from 10 to 20 January. That narrows when it can have reached 4A.",
		statements: []string{
			"INSERT INTO stay VALUES (3, 10527, '3A', '2026-01-10', '2026-01-20')",
			"SELECT EARLIEST('?y'), LATEST('?y')",
		},
	},
	{comment: "Every later commit is held to that.", refused: true, statements: []string{
		"CALL RESOLVE('?y', '2026-01-17')",
	}},
	{comment: "Where was it on 25 January?", statements: []string{
		`SELECT shelf, POSSIBLY(OVERLAP('2026-01-25', PERIOD(s, e))) AS possibly,
  CERTAINLY(OVERLAP('2026-01-25', PERIOD(s, e))) AS certainly FROM stay WHERE id < 3`,
	}},
	{
		comment: "A delivery note turns up: it reached 4A on the 22nd. When it left 3A is still unknown, but bounded.",
		statements: []string{
			"CALL RESOLVE('?y', '2026-01-22')",
			"SELECT * FROM UNKNOWNS()",
		},
	},
}

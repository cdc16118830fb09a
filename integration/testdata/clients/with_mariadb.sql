CREATE TABLE stay (part INT, shelf CHAR(2), s TIMEPOINT(DAY), e TIMEPOINT(DAY),
  PERIOD FOR valid (s, e), PRIMARY KEY (part, valid WITHOUT OVERLAPS));
PREPARE put FROM 'INSERT INTO stay VALUES (1, ?, ?, ?)';
SET @shelf = '3A', @s = '2026-01-03', @e = '?x';
EXECUTE put USING @shelf, @s, @e;
INSERT INTO stay VALUES (1, '4A', '?y', '2026-02-15');
SELECT shelf, s, e FROM stay ORDER BY shelf;
SELECT LATEST(@e);
BEGIN;
INSERT INTO stay VALUES (1, '5A', '2026-02-14', 'infinity');
COMMIT;

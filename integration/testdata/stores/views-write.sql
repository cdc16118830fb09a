-- The first release made format1-views from these statements.
CREATE DATABASE test;
USE test;
CREATE TABLE item (id INT);
INSERT INTO item VALUES (1);
CREATE TABLE stock (id INT);
INSERT INTO stock VALUES (7);
CREATE VIEW spare AS SELECT id FROM stock;
CREATE VIEW shown AS SELECT id FROM item;
CREATE VIEW a AS SELECT 1 id;
CREATE VIEW b AS SELECT id FROM a;
RENAME TABLE spare TO stock;
CREATE OR REPLACE VIEW shown AS SELECT id FROM shown WHERE id > 0;
CREATE OR REPLACE VIEW a AS SELECT id FROM b;

package demo

// depot creates a second database, with enough rows to show what the timeline page draws. The temporal key is enforced
// among the rows that come from scanners. Rows copied from paper are only audited, and some of them conflict.
var depot = scene{statements: []string{
	"CREATE DATABASE depot",
	"USE depot",
	`CREATE TABLE stock (id INT AUTO_INCREMENT PRIMARY KEY, item VARCHAR(20), shelf CHAR(2),
  source ENUM('scan', 'paper'), s TIMEPOINT(DAY), e TIMEPOINT(DAY), PERIOD FOR valid (s, e),
  CONSTRAINT scanned_once EXCLUDE (item WITH =, valid WITH &&) WHERE (source = 'scan'),
  CONSTRAINT one_place UNIQUE (item, valid WITHOUT OVERLAPS) NOT ENFORCED)`,
	`INSERT INTO stock (item, shelf, source, s, e) VALUES
  ('Axle 114', '1A', 'scan', '2026-01-05', '2026-01-26'), ('Axle 114', '2C', 'scan', '2026-01-26', '2026-02-20'),
  ('Axle 114', '5B', 'scan', '2026-02-24', 'infinity'),
  ('Bearing 27', '3A', 'scan', '2026-01-03', '?left'), ('Bearing 27', '4A', 'scan', '?arrived', '2026-03-12'),
  ('Clutch 9', '2B', 'scan', '2026-01-08', '2026-02-12'), ('Clutch 9', '6D', 'paper', '2026-02-01', '2026-03-06'),
  ('Drum 52', '7A', 'scan', '-infinity', '2026-01-22'), ('Drum 52', '7C', 'scan', '2026-01-29', '?shipped'),
  ('Filter 301', '1C', 'scan', '?delivered', '2026-02-09'), ('Filter 301', '2A', 'scan', '2026-02-09', '2026-03-18'),
  ('Gasket 18', '4B', 'scan', '2026-01-12', '?moved'), ('Gasket 18', '4D', 'scan', '?moved', 'infinity'),
  ('Hose 76', '5A', 'scan', '2026-01-02', '2026-01-19'), ('Hose 76', '5C', 'scan', '2026-01-19', '2026-03-09'),
  ('Hose 76', '8B', 'paper', '2026-02-23', '2026-03-20'),
  ('Piston 40', '6A', 'scan', '2026-01-15', '2026-02-05'), ('Piston 40', '6B', 'scan', '2026-02-16', '?lost'),
  ('Valve 63', '3C', 'scan', '2026-01-06', '2026-01-24'), ('Valve 63', '9A', 'scan', '?lent', '?returned'),
  ('Valve 63', '3C', 'scan', '2026-02-26', 'infinity')`,
	"CREATE TABLE evidence (source VARCHAR(40) PRIMARY KEY, fact TIMEFACT)",
	`INSERT INTO evidence VALUES
  ('Counted on 3A', '?left > 2026-01-24'), ('Counted on 4A', '?arrived <= 2026-02-16'),
  ('Repair takes a week', FACT('?arrived' - '?left' >= 7)),
  ('Invoice 2291', '?shipped BETWEEN 2026-02-22 AND 2026-03-14'),
  ('Order 877', '?delivered BETWEEN 2026-01-04 AND 2026-01-20'),
  ('Between two counts', '?moved BETWEEN 2026-02-02 AND 2026-02-18'), ('Last seen', '?lost > 2026-03-02'),
  ('Loan slip', '?lent > 2026-01-27')`,
}}

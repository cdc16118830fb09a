const mysql = require('mysql2/promise');

async function main() {
  const db = await mysql.createConnection({host: '127.0.0.1', port: process.argv[2], user: 'root', database: 'test', timezone: 'Z'});
  await db.execute(`CREATE TABLE stay (part INT, shelf CHAR(2), s TIMEPOINT(DAY), e TIMEPOINT(DAY),
    PERIOD FOR valid (s, e), PRIMARY KEY (part, valid WITHOUT OVERLAPS))`);
  const put = 'INSERT INTO stay VALUES (?, ?, ?, ?)';
  await db.execute(put, [1, '3A', new Date('2026-01-03'), '?x']);
  await db.execute(put, [1, '4A', '?y', '2026-02-15']);
  const [rows] = await db.execute('SELECT shelf, s, e FROM stay WHERE part = ? ORDER BY shelf', [1]);
  rows.forEach(row => console.log(row.shelf, row.s, row.e));
  const [[{latest}]] = await db.execute('SELECT LATEST(?) AS latest', ['?x']);
  console.log(latest.toISOString().slice(0, 10));
  await db.beginTransaction();
  await db.execute(put, [1, '5A', '2026-02-14', 'infinity']);
  await db.commit().catch(refusal => console.log(`${refusal.errno} ${refusal.sqlState}`));
  await db.end();
}

main();

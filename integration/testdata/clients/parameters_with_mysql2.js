const assert = require('node:assert/strict');
const mysql = require('mysql2/promise');

const instant = new Date('2026-01-03T04:05:06.045Z');
const bytes = Buffer.from([0, 0xe9, 0x80, 0x27]);

// Each case is a column, a parameter, and what is read back if that is not the parameter itself.
const cases = [
  ['TINYINT', true, 1],
  ['TINYINT', -128],
  ['SMALLINT UNSIGNED', 65535],
  ['INT', -2147483648],
  ['BIGINT', -9223372036854775808n, '-9223372036854775808'],
  ['BIGINT UNSIGNED', '18446744073709551615'],
  ['FLOAT', 0.5],
  ['DOUBLE', 0.1 + 0.2],
  ['DECIMAL(30, 10)', '-12345678901234567890.0123456789'],
  ['YEAR', 2026],
  ['DATE', new Date('2026-01-03')],
  ['DATETIME(3)', instant],
  ['TIMESTAMP(3)', instant],
  ['VARCHAR(30)', instant, '2026-01-03 04:05:06.045000'],
  ['TIME(6)', '-820:05:06.045000'],
  ['BIT(32)', bytes],
  ['BLOB', bytes],
  ['VARCHAR(9)', "é€'\\"],
  ['JSON', {name: 'é'}],
  ['INT', null],
];

async function check(charset, fastPaths) {
  const db = await mysql.createConnection({
    host: '127.0.0.1', port: process.argv[2], user: 'root', timezone: 'Z', supportBigNumbers: true, charset,
  });
  await db.changeUser({user: 'root', database: 'test'});
  await db.query(`SET time_zone = '+00:00', meanwhile_fast_paths = ${fastPaths}`);
  for (const [column, sent, wanted = sent] of cases) {
    // Node's latin1 lacks the euro sign, which MySQL's has.
    const encodable = value => typeof value === 'string' && charset === 'latin1' ? value.replace('€', '') : value;
    await db.query(`CREATE TABLE t (id INT PRIMARY KEY, v ${column})`);
    await db.execute('INSERT INTO t VALUES (1, ?)', [encodable(sent)]);
    const [[{v}]] = await db.execute('SELECT v FROM t WHERE id = 1');
    assert.deepEqual({column, charset, v}, {column, charset, v: encodable(wanted)});
    await db.query('DROP TABLE t');
  }
  assert.deepEqual((await db.execute('SELECT ? AS v', [bytes]))[0], [{v: bytes}]);
  await db.end();
}

async function main() {
  await check('utf8mb4', 'ON');
  await check('utf8mb4', 'OFF');
  await check('latin1', 'ON');
  console.log('all agree');
}

main().catch(failure => {
  console.error(failure);
  process.exit(1);
});

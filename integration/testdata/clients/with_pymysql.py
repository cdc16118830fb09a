import datetime
import sys

import pymysql

with pymysql.connect(host="127.0.0.1", port=int(sys.argv[1]), user="root", database="test") as db, db.cursor() as cursor:
    cursor.execute("""CREATE TABLE stay (part INT, shelf CHAR(2), s TIMEPOINT(DAY), e TIMEPOINT(DAY),
        PERIOD FOR valid (s, e), PRIMARY KEY (part, valid WITHOUT OVERLAPS))""")
    put = "INSERT INTO stay VALUES (%s, %s, %s, %s)"
    cursor.executemany(put, [(1, "3A", datetime.date(2026, 1, 3), "?x"), (1, "4A", "?y", "2026-02-15")])
    db.commit()
    cursor.execute("SELECT shelf, s, e FROM stay ORDER BY shelf")
    for row in cursor:
        print(*row)
    cursor.execute("SELECT LATEST(%s)", "?x")
    print(cursor.fetchone()[0].isoformat())
    cursor.execute(put, (1, "5A", "2026-02-14", "infinity"))
    try:
        db.commit()
    except pymysql.IntegrityError as refusal:
        # PyMySQL keeps no SQLSTATE. It raises this class for the numbers of state 23000.
        print(refusal.args[0], 23000)

import java.sql.*;

public class WithConnectorJ {
    public static void main(String[] args) throws SQLException {
        try (Connection db = DriverManager.getConnection("jdbc:mariadb://127.0.0.1:" + args[0] + "/test?user=root&useServerPrepStmts=true")) {
            db.prepareStatement("CREATE TABLE stay (part INT, shelf CHAR(2), s TIMEPOINT(DAY), e TIMEPOINT(DAY),"
                + " PERIOD FOR valid (s, e), PRIMARY KEY (part, valid WITHOUT OVERLAPS))").execute();
            db.setAutoCommit(false);
            put(db, "3A", Date.valueOf("2026-01-03"), "?x");
            put(db, "4A", "?y", "2026-02-15");
            db.commit();
            PreparedStatement all = db.prepareStatement("SELECT shelf, s, e FROM stay ORDER BY shelf");
            all.setFetchSize(1);
            for (ResultSet rows = all.executeQuery(); rows.next(); ) {
                System.out.println(rows.getString(1) + " " + rows.getString(2) + " " + rows.getString(3));
            }
            PreparedStatement latest = db.prepareStatement("SELECT LATEST(?)");
            latest.setString(1, "?x");
            for (ResultSet rows = latest.executeQuery(); rows.next(); ) {
                System.out.println(rows.getDate(1));
            }
            put(db, "5A", "2026-02-14", "infinity");
            try {
                db.commit();
            } catch (SQLIntegrityConstraintViolationException refusal) {
                System.out.println(refusal.getErrorCode() + " " + refusal.getSQLState());
            }
        }
    }

    static void put(Connection db, String shelf, Object start, Object end) throws SQLException {
        try (PreparedStatement insert = db.prepareStatement("INSERT INTO stay VALUES (1, ?, ?, ?)")) {
            insert.setString(1, shelf);
            insert.setObject(2, start);
            insert.setObject(3, end);
            insert.execute();
        }
    }
}

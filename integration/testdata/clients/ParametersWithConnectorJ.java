import java.io.*;
import java.math.BigDecimal;
import java.sql.*;
import java.time.*;
import java.util.Objects;

public class ParametersWithConnectorJ {
    static final byte[] BYTES = {0, (byte) 0xe9, (byte) 0x80, '\''};
    static final String TEXT = "\u00e9\ud83d\ude00'\\";

    interface Setter {
        void set(PreparedStatement statement) throws SQLException;
    }

    public static void main(String[] args) throws SQLException {
        String url = "jdbc:mariadb://127.0.0.1:" + args[0] + "/test?user=root&useServerPrepStmts=true";
        try (Connection db = DriverManager.getConnection(url)) {
            for (String fastPaths : new String[] {"ON", "OFF"}) {
                db.createStatement().execute("SET meanwhile_fast_paths = " + fastPaths);
                storeEachType(db);
            }
            PreparedStatement sum = db.prepareStatement("SELECT 0.30 - ? >= ?");
            sum.setBigDecimal(1, new BigDecimal("0.10"));
            for (String bound : new String[] {"0.20", "0.21"}) {
                sum.setBigDecimal(2, new BigDecimal(bound));
                require("0.30 - 0.10 >= " + bound, bound.equals("0.20"), sum.executeQuery());
            }
        }
        System.out.println("all agree");
    }

    static void storeEachType(Connection db) throws SQLException {
        store(db, "BOOLEAN", true);
        store(db, "TINYINT", Byte.MIN_VALUE);
        store(db, "SMALLINT", Short.MIN_VALUE);
        store(db, "INT", Integer.MIN_VALUE);
        store(db, "BIGINT", Long.MIN_VALUE);
        store(db, "BIGINT UNSIGNED", new BigDecimal("18446744073709551615"));
        store(db, "FLOAT", 0.1f);
        store(db, "DOUBLE", 0.1 + 0.2);
        store(db, "DECIMAL(30, 10)", new BigDecimal("-12345678901234567890.0123456789"));
        store(db, "YEAR", (short) 2026);
        store(db, "DATE", Date.valueOf("2026-01-03"));
        store(db, "CHAR(10)", s -> s.setDate(1, Date.valueOf("2026-01-03")), "2026-01-03");
        store(db, "TIME(6)", Time.valueOf("04:05:06"));
        store(db, "TIME(6)", LocalTime.parse("04:05:06.045"));
        store(db, "TIME(6)", "100:05:06.045000");
        store(db, "DATETIME(3)", Timestamp.valueOf("2026-01-03 04:05:06.045"));
        store(db, "TIMESTAMP(6)", Timestamp.valueOf("2026-01-03 04:05:06.000001"));
        store(db, "BIT(32)", BYTES);
        store(db, "BLOB", BYTES);
        store(db, "BLOB", s -> s.setBinaryStream(1, new ByteArrayInputStream(BYTES)), BYTES);
        store(db, "VARCHAR(9)", TEXT);
        store(db, "TEXT", s -> s.setCharacterStream(1, new StringReader(TEXT)), TEXT);
        store(db, "JSON", "[1]");
        store(db, "INT DEFAULT 7", s -> s.setNull(1, Types.INTEGER), null);
    }

    static void store(Connection db, String column, Object value) throws SQLException {
        store(db, column, s -> s.setObject(1, value), value);
    }

    static void store(Connection db, String column, Setter setter, Object wanted) throws SQLException {
        db.createStatement().execute("CREATE TABLE t (id INT PRIMARY KEY, v " + column + ")");
        PreparedStatement insert = db.prepareStatement("INSERT INTO t VALUES (1, ?)");
        // The driver falls back on text if the server cannot prepare a statement.
        if (!insert.getClass().getSimpleName().startsWith("Server")) {
            throw new AssertionError("not prepared by the server: " + insert.getClass());
        }
        setter.set(insert);
        insert.execute();
        require(column, wanted, db.prepareStatement("SELECT v FROM t WHERE id = 1").executeQuery());
        db.createStatement().execute("DROP TABLE t");
    }

    static void require(String what, Object wanted, ResultSet rows) throws SQLException {
        rows.next();
        Object got = wanted == null ? rows.getObject(1) : rows.getObject(1, wanted.getClass());
        if (!Objects.deepEquals(wanted, got)) {
            throw new AssertionError(what + ": wanted " + wanted + ", got " + got);
        }
    }
}

package server

import (
	"errors"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/session"
)

const root = "root"

// loadAccounts reads the stored accounts. A new store gets root, without a password and only from this host.
func loadAccounts(engine *session.Engine, rootPassword string) error {
	for ctx := sql.NewEmptyContext(); ; {
		stored, err := engine.Store.Accounts(ctx)
		if err == nil {
			err = engine.RefreshAccounts(ctx)
		}
		if err == nil && (stored == nil || rootPassword != "") {
			err = setRoot(ctx, engine.Accounts, rootPassword)
		}
		if !errors.Is(err, catalog.ErrConflict) {
			return err
		}
	}
}

func setRoot(ctx *sql.Context, accounts *mysql_db.MySQLDb, password string) error {
	editor := accounts.Editor()
	defer editor.Close()
	hosts := []string{"localhost"}
	if password != "" {
		hosts = append(hosts, "%")
	} else if len(editor.GetUsersByUsername(root)) > 0 {
		return nil // Another server has just made it.
	}
	for _, host := range hosts {
		editor.RemoveUser(mysql_db.UserPrimaryKey{Host: host, User: root})
		accounts.AddSuperUser(editor, root, host, password)
	}
	return accounts.Persist(ctx, editor)
}

func rootIsOpen(accounts *mysql_db.MySQLDb) bool {
	reader := accounts.Reader()
	defer reader.Close()
	return slices.ContainsFunc(reader.GetUsersByUsername(root), func(u *mysql_db.User) bool { return u.AuthString == "" })
}

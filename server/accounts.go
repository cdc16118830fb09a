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

// loadAccounts reads the stored accounts, and sets root's password if one is given. A new store gets the account root.
// The whole step is repeated if another server changes the accounts meanwhile.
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

// setRoot replaces root's accounts. Without a password, root may connect only from this host.
func setRoot(ctx *sql.Context, accounts *mysql_db.MySQLDb, password string) error {
	editor := accounts.Editor()
	defer editor.Close()

	hosts := []string{"localhost"}
	if password != "" {
		hosts = append(hosts, "%")
	} else if len(editor.GetUsersByUsername(root)) > 0 {
		return nil // Another server has just created the account.
	}

	for _, host := range hosts {
		editor.RemoveUser(mysql_db.UserPrimaryKey{Host: host, User: root})
		accounts.AddSuperUser(editor, root, host, password)
	}
	return accounts.Persist(ctx, editor)
}

func rootLacksPassword(accounts *mysql_db.MySQLDb) bool {
	reader := accounts.Reader()
	defer reader.Close()
	hasNoPassword := func(user *mysql_db.User) bool { return user.AuthString == "" }
	return slices.ContainsFunc(reader.GetUsersByUsername(root), hasNoPassword)
}

package server

import (
	"context"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/server/internal/session"
)

const root = "root"

type accountStore struct{ store *catalog.Store }

// Persist cannot be interrupted, as the accounts in memory have changed already.
func (a accountStore) Persist(ctx *sql.Context, accounts []byte) error {
	return a.store.SaveAccounts(context.WithoutCancel(ctx), accounts)
}

// loadAccounts reads the stored accounts. A new store gets root, without a password and only from this host.
func loadAccounts(engine *session.Engine, rootPassword string) error {
	ctx, accounts := sql.NewEmptyContext(), engine.Accounts
	accounts.SetPersister(accountStore{engine.Store})
	stored, err := engine.Store.Accounts(ctx)
	if err != nil {
		return err
	} else if err := accounts.LoadData(ctx, stored); err != nil || stored != nil && rootPassword == "" {
		return err
	}
	editor := accounts.Editor()
	defer editor.Close()
	hosts := []string{"localhost"}
	if rootPassword != "" {
		hosts = append(hosts, "%")
	}
	for _, host := range hosts {
		editor.RemoveUser(mysql_db.UserPrimaryKey{Host: host, User: root})
		accounts.AddSuperUser(editor, root, host, rootPassword)
	}
	return accounts.Persist(ctx, editor)
}

func rootIsOpen(accounts *mysql_db.MySQLDb) bool {
	reader := accounts.Reader()
	defer reader.Close()
	return slices.ContainsFunc(reader.GetUsersByUsername(root), func(u *mysql_db.User) bool { return u.AuthString == "" })
}

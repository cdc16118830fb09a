// Package access keeps a server's accounts up to date, and checks the privileges that the SQL engine does not.
//
// The SQL engine holds all accounts in memory. It changes them there, under its editor's lock, and then has the whole
// set saved. Several servers may share the saved copy.
//
// Invariants:
//
//  1. A save succeeds only if the stored accounts are still those that were last loaded or saved.
//  2. Before each statement and login, the accounts in memory are reloaded if they may differ from the stored ones.
//  3. A session or a statement whose account does not exist is never given another account in its place.
//
// Start at [Control.Admit]. privileges.go holds the checks of particular statements.
package access

import (
	"bytes"
	"cmp"
	"context"
	"sync/atomic"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog"
	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/account"
)

// Control is the access control of one server. It is safe for concurrent use.
type Control struct {
	store  *catalog.Store
	memory *mysql_db.MySQLDb
	// saved is the stored form of the accounts in memory. It is nil if the two may differ, as after a failed change.
	saved atomic.Pointer[[]byte]
	// unsorted is set while a change may have left the accounts in memory out of order.
	unsorted atomic.Bool
}

// NewControl turns on the SQL engine's checks of privileges, and makes it save its accounts in the store.
func NewControl(store *catalog.Store, memory *mysql_db.MySQLDb) *Control {
	c := &Control{store: store, memory: memory}
	memory.SetPersister(c)
	memory.SetEnabled(true)
	return c
}

// Persist implements [mysql_db.MySQLDbPersistence]. It cannot be interrupted, because the accounts in memory have
// already changed.
func (c *Control) Persist(ctx *sql.Context, accounts []byte) error {
	c.unsorted.Store(true)
	previous := c.saved.Swap(nil)
	if previous == nil {
		return catalog.ErrConflict
	}

	err := c.store.SaveAccounts(context.WithoutCancel(ctx), *previous, accounts)
	if err == nil {
		c.saved.Store(&accounts)
	}
	return err
}

// Invalidate makes the next statement or login reload the accounts.
func (c *Control) Invalidate() { c.saved.Store(nil) }

// Refresh reloads the accounts if the stored ones have changed.
func (c *Control) Refresh(ctx *sql.Context) error { return c.refresh(ctx, false) }

// Login is what access control remembers of one session. The zero value is that of a new session.
type Login struct {
	// verifiedIn is the latest version of the accounts that is known to hold the session's account.
	verifiedIn *[]byte
}

// Admit runs before each statement. It refreshes the accounts, and refuses the statement if its session or its text
// refers to an account that does not exist.
//
// freshSnapshot says that the statement's transaction has just begun. The store has then seen a recent enough version
// of the accounts, which saves a read from the storage engine.
func (c *Control) Admit(ctx *sql.Context, login *Login, tree ast.Statement, freshSnapshot bool) error {
	if err := c.refresh(ctx, freshSnapshot); err != nil {
		return err
	}
	if err := c.checkOwnAccount(ctx, login); err != nil {
		return err
	}
	return c.checkNamedAccounts(ctx, tree)
}

func (c *Control) refresh(ctx *sql.Context, freshSnapshot bool) (err error) {
	if c.unsorted.Load() {
		c.sort()
	}

	var stored []byte
	switch {
	case c.saved.Load() == nil:
		return c.reload(ctx)
	case !c.store.Shared():
		return nil
	case freshSnapshot:
		stored, err = c.store.RecentAccounts()
	default:
		stored, err = c.store.Accounts(ctx)
	}
	if err != nil || c.isLoaded(stored) {
		return err
	}
	return c.reload(ctx)
}

func (c *Control) sort() {
	editor := c.memory.Editor()
	defer editor.Close()
	account.Sort(editor)
	c.unsorted.Store(false)
}

func (c *Control) isLoaded(stored []byte) bool {
	saved := c.saved.Load()
	return saved != nil && bytes.Equal(*saved, stored)
}

func (c *Control) reload(ctx *sql.Context) error {
	editor := c.memory.Editor()
	defer editor.Close()

	stored, err := c.store.Accounts(ctx)
	if err != nil || c.isLoaded(stored) {
		return err
	}
	if stored != nil {
		if err := c.memory.OverwriteUsersAndGrantData(ctx, editor, stored); err != nil {
			return err
		}
		account.Sort(editor)
	}
	c.saved.Store(&stored)
	return nil
}

// resolvesToOther reports whether an account does not exist, and the SQL engine would use one with a wider pattern in
// its place.
func (c *Control) resolvesToOther(user, host string) bool {
	reader := c.memory.Reader()
	defer reader.Close()
	found := c.memory.GetUser(reader, user, host, false)
	return found != nil && (found.User != user || !account.SameHost(found.Host, host))
}

// checkOwnAccount keeps a session whose account was dropped from continuing with the privileges of another. A session
// that had SUPER gains nothing by that, so it may continue.
func (c *Control) checkOwnAccount(ctx *sql.Context, login *Login) error {
	version := c.saved.Load()
	if version != nil && version == login.verifiedIn {
		return nil
	}

	client := ctx.Client()
	held, _ := ctx.GetPrivilegeSet()
	wasSuper := held != nil && held.Has(sql.PrivilegeType_Super)
	if !wasSuper && c.resolvesToOther(client.User, client.Address) {
		return sqlerr.AccessDenied.New("Access denied for user '%s'@'%s': the account was dropped",
			client.User, client.Address)
	}
	login.verifiedIn = version
	return nil
}

// checkNamedAccounts keeps a statement about a missing account from being applied to another.
func (c *Control) checkNamedAccounts(ctx *sql.Context, tree ast.Statement) error {
	var named []ast.AccountName
	switch tree := tree.(type) {
	case *ast.GrantPrivilege:
		named = tree.To
	case *ast.GrantRole:
		named = tree.To
	case *ast.RevokePrivilege:
		named = tree.From
	case *ast.RevokeRole:
		named = tree.From
	case *ast.ShowGrants:
		if tree.For != nil && c.May(ctx, sql.PrivilegeType_Select, "mysql", "") {
			named = []ast.AccountName{*tree.For}
		}
	}

	for _, name := range named {
		if host := cmp.Or(name.Host, "%"); c.resolvesToOther(name.Name, host) {
			return sqlerr.NoSuchGrant.New("There is no account for user '%s' on host '%s'",
				sqlerr.Excerpt(name.Name), sqlerr.Excerpt(host))
		}
	}
	return nil
}

package session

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

// accountKeeper keeps the accounts in memory equal to the stored ones. The engine changes them in memory, under its
// editor's lock, and then has all of them saved.
type accountKeeper struct {
	store  *catalog.Store
	memory *mysql_db.MySQLDb
	// base is the stored form of what is in memory. It is nil if that is not known, as after a change that failed.
	base atomic.Pointer[[]byte]
	// unsorted is set while a change may have left the accounts in memory out of order.
	unsorted atomic.Bool
}

func newAccountKeeper(store *catalog.Store, memory *mysql_db.MySQLDb) *accountKeeper {
	k := &accountKeeper{store: store, memory: memory}
	memory.SetPersister(k)
	memory.SetEnabled(true)
	return k
}

// Persist cannot be interrupted, as the accounts in memory have changed already.
func (k *accountKeeper) Persist(ctx *sql.Context, accounts []byte) error {
	k.unsorted.Store(true)
	base := k.base.Swap(nil)
	if base == nil {
		return catalog.ErrConflict
	}
	err := k.store.SaveAccounts(context.WithoutCancel(ctx), *base, accounts)
	if err == nil {
		k.base.Store(&accounts)
	}
	return err
}

// refresh loads the accounts if they have changed. A transaction that has just begun spares it a look at the engine.
func (k *accountKeeper) refresh(ctx *sql.Context, justBegun bool) (err error) {
	if k.unsorted.Load() {
		k.sort()
	}
	var stored []byte
	switch base := k.base.Load(); {
	case base == nil:
		return k.load(ctx)
	case !k.store.Shared():
		return nil
	case justBegun:
		stored, err = k.store.RecentAccounts()
	default:
		stored, err = k.store.Accounts(ctx)
	}
	if err != nil || k.holds(stored) {
		return err
	}
	return k.load(ctx)
}

func (k *accountKeeper) sort() {
	editor := k.memory.Editor()
	defer editor.Close()
	account.Sort(editor)
	k.unsorted.Store(false)
}

func (k *accountKeeper) holds(stored []byte) bool {
	base := k.base.Load()
	return base != nil && bytes.Equal(*base, stored)
}

func (k *accountKeeper) load(ctx *sql.Context) error {
	editor := k.memory.Editor()
	defer editor.Close()
	stored, err := k.store.Accounts(ctx)
	if err != nil || k.holds(stored) {
		return err
	} else if stored != nil {
		if err := k.memory.OverwriteUsersAndGrantData(ctx, editor, stored); err != nil {
			return err
		}
		account.Sort(editor)
	}
	k.base.Store(&stored)
	return nil
}

// RefreshAccounts makes Accounts hold every change that was acknowledged, through any server.
func (e *Engine) RefreshAccounts(ctx *sql.Context) error {
	return catalog.Coded(e.keeper.refresh(ctx, false))
}

// performAsGranted is perform under the latest grants.
func (s *Session) performAsGranted(ctx *sql.Context, f *frame) error {
	if err := s.engine.keeper.refresh(ctx, f.Autocommit || f.outer != nil); err != nil {
		return err
	}
	if err := s.checkOwnAccount(); err != nil {
		return err
	}
	if err := s.checkNamedAccounts(ctx, f.tree); err != nil {
		return err
	}
	err := s.performUnderModes(ctx, f)
	if err != nil && f.Defines {
		s.engine.keeper.base.Store(nil) // A statement about several accounts may have changed some.
	}
	return err
}

// mistakes reports whether the engine, asked for an account that does not exist, would take a wider one for it.
func (k *accountKeeper) mistakes(user, host string) bool {
	reader := k.memory.Reader()
	defer reader.Close()
	found := k.memory.GetUser(reader, user, host, false)
	return found != nil && (found.User != user || !account.SameHost(found.Host, host))
}

// checkOwnAccount keeps a session whose account was dropped from going on with the privileges of another. One that
// had SUPER gains nothing by that, and may go on.
func (s *Session) checkOwnAccount() error {
	version := s.engine.keeper.base.Load()
	if version != nil && version == s.accountSeenIn {
		return nil
	}
	client := s.Client()
	held, _ := s.GetPrivilegeSet()
	wasSuper := held != nil && held.Has(sql.PrivilegeType_Super)
	if !wasSuper && s.engine.keeper.mistakes(client.User, client.Address) {
		return sqlerr.AccessDenied.New("Access denied for user '%s'@'%s': the account was dropped",
			client.User, client.Address)
	}
	s.accountSeenIn = version
	return nil
}

// checkNamedAccounts keeps a statement about an absent account from being applied to another.
func (s *Session) checkNamedAccounts(ctx *sql.Context, tree ast.Statement) error {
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
		if tree.For != nil && s.May(ctx, sql.PrivilegeType_Select, "mysql", "") {
			named = []ast.AccountName{*tree.For}
		}
	}
	for _, name := range named {
		if host := cmp.Or(name.Host, "%"); s.engine.keeper.mistakes(name.Name, host) {
			return sqlerr.NoSuchGrant.New("There is no account for user '%s' on host '%s'",
				sqlerr.Excerpt(name.Name), sqlerr.Excerpt(host))
		}
	}
	return nil
}

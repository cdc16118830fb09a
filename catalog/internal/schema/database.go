package schema

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/meanwhiledb/meanwhile/catalog/timefact"
	"github.com/meanwhiledb/meanwhile/catalog/timepoint"
	"github.com/meanwhiledb/meanwhile/storage"
)

// Kind is the type of an object in a database. Its value is part of the stored format.
type Kind byte

// The kinds.
const (
	TableKind       Kind = 't'
	ViewKind        Kind = 'v'
	TriggerKind     Kind = 'g'
	ProcedureKind   Kind = 'p'
	RuleKind        Kind = 'r'
	GranularityKind Kind = 'c'
)

// Database is one revision of a database's objects. It is shared between connections, and never changed.
type Database struct {
	DatabaseDef
	// tables and routines are keyed by name in lower case.
	tables   map[string]*Table
	routines map[routineName]Routine
	bind     Binder
	// Temporal lists the tables that have a period or may mention unknowns, in the order of their names.
	Temporal []*Table
	// Children lists the tables that have an ordinary foreign key, in the order of their names.
	Children []*Table
	// Coverages and Rules are the temporal foreign keys and the rules that are enforced.
	Coverages []*Coverage
	Rules     []*Rule
	Calendar  *timefact.Calendar
	// Unit is the unit that all TIMEPOINT and TIMEFACT columns share. It is Unstated if there are none.
	Unit timepoint.Unit
}

type routineName struct {
	kind Kind
	name string
}

// ObjectKey returns the key of an object's descriptor.
func (d *DatabaseDef) ObjectKey(kind Kind, name string) []byte {
	return append(append(d.Space.Key(), byte(kind)), strings.ToLower(name)...)
}

// Table returns the table with a name, ignoring case. It returns nil if there is none.
func (d *Database) Table(name string) *Table { return d.tables[strings.ToLower(name)] }

// Tables lists the tables in the order of their names.
func (d *Database) Tables() []*Table {
	return slices.SortedFunc(maps.Values(d.tables), func(a, b *Table) int { return cmp.Compare(a.Name, b.Name) })
}

// Routine returns a view, trigger, procedure, rule or granularity.
func (d *Database) Routine(kind Kind, name string) (Routine, bool) {
	routine, exists := d.routines[routineName{kind, strings.ToLower(name)}]
	return routine, exists
}

// Routines lists the routines of one kind, in the order in which they were created.
func (d *Database) Routines(kind Kind) []Routine {
	var routines []Routine
	for key, routine := range d.routines {
		if key.kind == kind {
			routines = append(routines, routine)
		}
	}
	slices.SortFunc(routines, func(a, b Routine) int { return cmp.Compare(a.Order, b.Order) })
	return routines
}

// With returns a revision in which an object has the given descriptor. A nil descriptor drops the object.
func (d *Database) With(kind Kind, name string, descriptor []byte) (*Database, error) {
	next := d.Revised(d.DatabaseDef)
	if err := next.put(kind, strings.ToLower(name), descriptor); err != nil {
		return nil, err
	}
	next.deriveFields()
	return next, nil
}

// Revised returns a revision with the same objects and another database descriptor.
func (d *Database) Revised(def DatabaseDef) *Database {
	next := *d
	next.DatabaseDef = def
	next.tables = maps.Clone(d.tables)
	next.routines = maps.Clone(d.routines)
	return &next
}

// NewDatabase returns a database without objects.
func (c *Cache) NewDatabase(def DatabaseDef) *Database {
	return &Database{
		DatabaseDef: def,
		tables:      map[string]*Table{},
		routines:    map[routineName]Routine{},
		bind:        c.bind,
		Calendar:    timefact.NewCalendar(nil),
	}
}

// put decodes an object's descriptor into a revision that is not shared yet. A nil descriptor drops the object.
func (d *Database) put(kind Kind, name string, descriptor []byte) (err error) {
	switch {
	case descriptor == nil && kind == TableKind:
		delete(d.tables, name)
	case descriptor == nil:
		delete(d.routines, routineName{kind, name})
	case kind == TableKind:
		def := new(TableDef)
		if err = json.Unmarshal(descriptor, def); err == nil {
			d.tables[name], err = Resolve(d.Name, def, d.bind)
		}
	default:
		var routine Routine
		err = json.Unmarshal(descriptor, &routine)
		d.routines[routineName{kind, name}] = routine
	}
	return err
}

// deriveFields computes the fields that summarize the tables and routines.
func (d *Database) deriveFields() {
	d.Temporal = slices.DeleteFunc(d.Tables(), func(t *Table) bool { return t.Mentions == 0 })
	d.Children = slices.DeleteFunc(d.Tables(), func(t *Table) bool { return len(t.ForeignKeys) == 0 })

	d.Unit = timepoint.Unstated
	for _, table := range d.Temporal {
		d.Unit = max(d.Unit, table.Unit)
	}

	defined := map[string]*timefact.Definition{}
	for _, g := range d.Routines(GranularityKind) {
		defined[g.Name] = g.Granularity
	}
	d.Calendar = timefact.NewCalendar(defined)

	d.Coverages = d.coverages()
	d.Rules = slices.DeleteFunc(d.AllRules(), func(r *Rule) bool { return r.NotEnforced })
}

// Cache keeps recently used revisions, keyed by the database's stored descriptor. Finding a database's objects then
// costs one read. It is safe for concurrent use.
type Cache struct {
	bind      Binder
	revisions *lru.Cache[string, *Database]
}

const cachedRevisions = 256

// NewCache returns an empty cache.
func NewCache(bind Binder) (*Cache, error) {
	revisions, err := lru.New[string, *Database](cachedRevisions)
	return &Cache{bind: bind, revisions: revisions}, err
}

// Add caches a new revision, and returns the database descriptor that the caller must store.
func (c *Cache) Add(d *Database) ([]byte, error) {
	descriptor, err := json.Marshal(d.DatabaseDef)
	if err == nil {
		c.revisions.Add(string(descriptor), d)
	}
	return descriptor, err
}

// Load returns the revision of a database that a reader sees. It returns nil if there is no such database.
func (c *Cache) Load(from storage.Reader, name string) (*Database, error) {
	descriptor, err := from.Get(DatabaseKey(name))
	if descriptor == nil || err != nil {
		return nil, err
	}

	if cached, exists := c.revisions.Get(string(descriptor)); exists {
		return cached, nil
	}
	d := c.NewDatabase(DatabaseDef{})
	if err = json.Unmarshal(descriptor, &d.DatabaseDef); err == nil {
		err = storage.Each(from, d.Space.Span(), storage.Ascending, func(key, object []byte) (bool, error) {
			kindAndName := Suffix(key)
			return true, d.put(Kind(kindAndName[0]), string(kindAndName[1:]), object)
		})
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the schema of database %s: %w", name, err)
	}
	d.deriveFields()
	c.revisions.Add(string(descriptor), d)
	return d, nil
}

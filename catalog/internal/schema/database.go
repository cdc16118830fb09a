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

// Kind is a sort of object in a database. Its value is part of the stored format.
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
	// Temporal lists the tables that have a period or may mention unknowns, by name.
	Temporal []*Table
	// Children lists the tables that have a foreign key, by name.
	Children []*Table
	// Coverages and Rules are the temporal foreign keys and the rules that are in force.
	Coverages []*Coverage
	Rules     []*Rule
	Calendar  *timefact.Calendar
	// Unit is that of all TIMEPOINT and TIMEFACT columns, if there are any.
	Unit timepoint.Unit
}

type routineName struct {
	kind Kind
	name string
}

// ObjectKey is where the descriptor of an object lies.
func (d *DatabaseDef) ObjectKey(kind Kind, name string) []byte {
	return append(append(d.Space.Key(), byte(kind)), strings.ToLower(name)...)
}

// Table returns the table of that name, in any case, or nil.
func (d *Database) Table(name string) *Table { return d.tables[strings.ToLower(name)] }

// Tables lists the tables by name.
func (d *Database) Tables() []*Table {
	return slices.SortedFunc(maps.Values(d.tables), func(a, b *Table) int { return cmp.Compare(a.Name, b.Name) })
}

// Routine returns a view, trigger, procedure, rule or granularity.
func (d *Database) Routine(kind Kind, name string) (Routine, bool) {
	routine, exists := d.routines[routineName{kind, strings.ToLower(name)}]
	return routine, exists
}

// Routines lists those of one kind, in the order in which they were made.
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

// With returns a revision in which an object has the given descriptor, or is absent if that is nil.
func (d *Database) With(kind Kind, name string, descriptor []byte) (*Database, error) {
	next := d.Revised(d.DatabaseDef)
	if err := next.put(kind, strings.ToLower(name), descriptor); err != nil {
		return nil, err
	}
	next.index()
	return next, nil
}

// Revised returns the same objects under another descriptor.
func (d *Database) Revised(def DatabaseDef) *Database {
	next := *d
	next.DatabaseDef, next.tables, next.routines = def, maps.Clone(d.tables), maps.Clone(d.routines)
	return &next
}

// NewDatabase returns a database without objects.
func (c *Cache) NewDatabase(def DatabaseDef) *Database {
	return &Database{DatabaseDef: def, bind: c.bind, Calendar: timefact.NewCalendar(nil), tables: map[string]*Table{}, routines: map[routineName]Routine{}}
}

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

func (d *Database) index() {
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
	d.Coverages, d.Rules = d.coverages(), slices.DeleteFunc(d.AllRules(), func(r *Rule) bool { return r.NotEnforced })
}

// Cache keeps the revisions in use, so that finding a database's objects costs one read.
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

// Add caches a new revision, and returns its descriptor to store.
func (c *Cache) Add(d *Database) ([]byte, error) {
	descriptor, err := json.Marshal(d.DatabaseDef)
	if err == nil {
		c.revisions.Add(string(descriptor), d)
	}
	return descriptor, err
}

// Load returns the database of that name, or nil.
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
	d.index()
	c.revisions.Add(string(descriptor), d)
	return d, nil
}

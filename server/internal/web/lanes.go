package web

import (
	"slices"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

const (
	lanesPerPage = 25
	// rowsPerPage is shared among the lanes, none of which gets more than rowsPerLane.
	rowsPerPage = 1000
	rowsPerLane = 200
)

// viewName names a table and the index that divides it into lanes. An empty Index chooses the best one.
type viewName struct {
	tableName
	Index string `json:"index"`
}

// view is a table divided into lanes.
type view struct {
	*reader
	*table
	laneIndex
	// choices lists all the indexes that the user may choose.
	choices []laneIndex
}

func (r *reader) openView(s viewName) (*view, error) {
	t, err := r.openTable(s.tableName)
	if err != nil {
		return nil, err
	}
	choices, err := r.laneIndexes(t)
	if err != nil {
		return nil, err
	}

	chosen := slices.IndexFunc(choices, func(x laneIndex) bool { return s.Index == "" || x.index == s.Index })
	if chosen < 0 {
		return nil, badRequest("Table '%s' has no index '%s' to make lanes by", t.name, sqlerr.Excerpt(s.Index))
	}
	return &view{r, t, choices[chosen], choices}, nil
}

type lanesRequest struct {
	viewName
	// Filter gives values to some of the key's columns.
	Filter map[string]cell `json:"filter"`
	// Until, unless empty, is the time from which each lane is read backward.
	Until string `json:"until"`
	// Beyond, unless nil, is the key after which the page begins. Backward reads toward the first lane.
	Beyond   []cell `json:"beyond"`
	Backward bool   `json:"backward"`
}

type lanesReply struct {
	Layout layout `json:"shape"`
	Lanes  []lane `json:"lanes"`
	// More says that there are further lanes in the direction read.
	More    bool              `json:"more"`
	Windows map[string]window `json:"windows"`
}

// layout is what the page needs to know about a view. Start and End are the positions of the period's columns.
type layout struct {
	Columns []string `json:"columns"`
	Start   int      `json:"start"`
	End     int      `json:"end"`
	Unit    string   `json:"unit"`
	indexChoice
	// OrderedBy is the column of the period by which the rows of a lane are ordered, if there is one.
	OrderedBy string        `json:"along"`
	Choices   []indexChoice `json:"choices"`
}

type indexChoice struct {
	Index string   `json:"index"`
	Key   []string `json:"key"`
}

func (v *view) layout() layout {
	described := layout{
		Columns:     namesOf(v.columns),
		Start:       v.start,
		End:         v.end,
		Unit:        v.columns[v.start].unit,
		indexChoice: indexChoice{v.index, namesOf(v.key)},
	}
	if v.orderedByTime {
		described.OrderedBy = v.rest[0].name
	}
	for _, choice := range v.choices {
		described.Choices = append(described.Choices, indexChoice{choice.index, namesOf(choice.key)})
	}
	return described
}

// readLanes returns one page of lanes, with the first segment of each.
func readLanes(r *reader, request lanesRequest) (reply lanesReply, err error) {
	v, err := r.openView(request.viewName)
	if err != nil {
		return reply, err
	}
	lanes, err := v.findLanes(request)
	if err != nil {
		return reply, err
	}

	reply.Layout = v.layout()
	reply.More = len(lanes) > lanesPerPage
	reply.Lanes = lanes[:min(len(lanes), lanesPerPage)]
	if request.Backward {
		slices.Reverse(reply.Lanes)
	}

	var rows []row
	for i := range reply.Lanes {
		current := &reply.Lanes[i]
		size := min(rowsPerLane, rowsPerPage/len(reply.Lanes))
		current.segment, err = v.readSegment(current.Key, cursor{Until: request.Until}, size)
		if err != nil {
			return reply, err
		}
		rows = append(rows, current.allRows()...)
	}
	reply.Windows, err = v.windowsOf(rows)
	return reply, err
}

type lane struct {
	// Key holds the exact values by which the lane is found again, and Label holds them as they are displayed.
	Key   []cell `json:"key"`
	Label []cell `json:"label"`
	segment
}

// findLanes returns the lanes of a page without their rows, and one more lane if there is one.
func (v *view) findLanes(request lanesRequest) ([]lane, error) {
	filters := make([]string, len(v.key))
	for name, value := range request.Filter {
		at := slices.Index(namesOf(v.key), name)
		if at < 0 {
			return nil, badRequest("The lanes have no key column '%s'", sqlerr.Excerpt(name))
		}
		var err error
		filters[at], err = v.key[at].equalsDisplayed(value)
		if err != nil {
			return nil, err
		}
	}

	lanes := []lane{}
	for last := request.Beyond; len(lanes) <= lanesPerPage; last = lanes[len(lanes)-1].Key {
		next, err := v.laneBeyond(last, filters, request.Backward)
		if next == nil || err != nil {
			return lanes, err
		}
		lanes = append(lanes, *next)
	}
	return lanes, nil
}

// laneBeyond returns the lane that follows a key, or nil if there is none. A nil key gives the first lane. filters
// holds a test, or an empty string, for each column of the key.
func (v *view) laneBeyond(last []cell, filters []string, backward bool) (*lane, error) {
	ranges, err := v.rangesBeyond(last, filters, backward)
	if err != nil {
		return nil, err
	}
	query := selectQuery{columns: []string{"1"}, from: quoteName(v.name), order: v.orderBy(backward), limit: 1}
	for _, c := range v.key {
		query.columns = append(query.columns, c.keyExpression(), c.displayExpression())
	}

	for _, tests := range ranges {
		query.where = slices.DeleteFunc(slices.Concat(tests, filters), func(test string) bool { return test == "" })
		rows, err := v.rows(query.String())
		if err != nil {
			return nil, err
		}
		if len(rows) == 0 {
			continue
		}

		found := &lane{Key: []cell{}, Label: []cell{}}
		for pair := range slices.Chunk(rows[0][1:], 2) {
			found.Key = append(found.Key, pair[0])
			found.Label = append(found.Label, pair[1])
		}
		return found, nil
	}
	return nil, nil
}

// rangesBeyond divides the keys that follow a given one into ranges of the index, nearest first. Each range is a list
// of tests. They are queried one by one, because a single query that joined them with OR would need a sort.
func (v *view) rangesBeyond(last []cell, filters []string, backward bool) (ranges [][]string, err error) {
	if last == nil {
		return [][]string{nil}, nil
	}
	same, err := v.laneTests(last)
	if err != nil {
		return nil, err
	}

	for i, c := range slices.Backward(v.key) {
		if filters[i] != "" {
			continue
		}
		tests, err := c.beyond(last[i], backward)
		if err != nil {
			return nil, err
		}
		for _, test := range tests {
			ranges = append(ranges, append(slices.Clone(same[:i]), test))
		}
	}
	return ranges, nil
}

// laneTests returns the tests that select the rows of one lane.
func (v *view) laneTests(key []cell) (tests []string, err error) {
	if len(key) != len(v.key) {
		return nil, badRequest("The key of table '%s' has changed: load the page again", v.name)
	}
	tests = make([]string, len(key))
	for i, c := range v.key {
		tests[i], err = c.equals(key[i])
		if err != nil {
			return nil, err
		}
	}
	return tests, nil
}

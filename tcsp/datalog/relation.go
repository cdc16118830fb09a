package datalog

// fact is a ground atom. shifts and unsure are those of the frame that it came from.
type fact struct {
	args   []*value
	shifts int
	unsure bool
}

// relation is facts, with a hash index for each set of arguments that has been asked for. None is added after the first lookup.
type relation struct {
	facts   []*fact
	indexes map[string]map[string][]*fact
}

func (r *relation) add(f *fact) { r.facts = append(r.facts, f) }

// lookup returns the facts whose first arguments equal those of bound that are not nil, and perhaps others.
func (r *relation) lookup(bound []*value) []*fact {
	const few = 8
	if len(r.facts) <= few || !anyBound(bound) {
		return r.facts
	}
	mask := boundMask(bound)
	if r.indexes[mask] == nil {
		if r.indexes == nil {
			r.indexes = map[string]map[string][]*fact{}
		}
		index, picked := map[string][]*fact{}, make([]*value, len(bound))
		for _, f := range r.facts {
			for i := range bound {
				if bound[i] != nil {
					picked[i] = f.args[i]
				}
			}
			key := string(appendKey(nil, picked))
			index[key] = append(index[key], f)
		}
		r.indexes[mask] = index
	}
	return r.indexes[mask][string(appendKey(nil, bound))]
}

func anyBound(values []*value) bool {
	for _, v := range values {
		if v != nil {
			return true
		}
	}
	return false
}

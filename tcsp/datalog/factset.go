package datalog

// fact is a ground atom. sumDepth and speculative are copied from the bindings that derived it.
type fact struct {
	args        []*value
	sumDepth    int
	speculative bool
}

// factSet is a list of facts, with a hash index for each combination of bound arguments that a lookup has used. The
// indexes are not updated, so no fact may be added after the first lookup.
type factSet struct {
	facts   []*fact
	indexes map[string]map[string][]*fact
}

func (r *factSet) add(f *fact) { r.facts = append(r.facts, f) }

// lookup returns the facts whose leading arguments equal the non-nil values in bound. It may return other facts too.
func (r *factSet) lookup(bound []*value) []*fact {
	const maxUnindexed = 8
	if len(r.facts) <= maxUnindexed || !anyBound(bound) {
		return r.facts
	}

	mask := boundMask(bound)
	if r.indexes[mask] == nil {
		if r.indexes == nil {
			r.indexes = map[string]map[string][]*fact{}
		}
		index := map[string][]*fact{}
		picked := make([]*value, len(bound))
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

package query

// disjointSets is a union-find structure over indexes. Each element holds its parent, which is a lesser index of its
// set. The least index is the root, and is its own parent.
type disjointSets []int

// newDisjointSets puts each index below count in a set of its own.
func newDisjointSets(count int) disjointSets { return indexesBelow(count) }

func indexesBelow(count int) []int {
	all := make([]int, count)
	for i := range all {
		all[i] = i
	}
	return all
}

// find returns the root of the set of i, and halves the path to it.
func (s disjointSets) find(i int) int {
	for s[i] != i {
		s[i] = s[s[i]]
		i = s[i]
	}
	return i
}

func (s disjointSets) union(i, j int) {
	i, j = s.find(i), s.find(j)
	s[max(i, j)] = min(i, j)
}

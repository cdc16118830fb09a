package catalog

// partition divides indexes into disjoint sets. Each index leads to a lesser one of its set, and the first to itself.
type partition []int

func indexes(count int) []int {
	all := make([]int, count)
	for i := range all {
		all[i] = i
	}
	return all
}

// newPartition gives each index a set of its own.
func newPartition(count int) partition { return indexes(count) }

// first returns the least index in the set of i.
func (p partition) first(i int) int {
	for p[i] != i {
		p[i] = p[p[i]]
		i = p[i]
	}
	return i
}

func (p partition) unite(i, j int) {
	i, j = p.first(i), p.first(j)
	p[max(i, j)] = min(i, j)
}

package datalog

import "slices"

// plan orders a rule's steps, given which slots have values at the start. Any step that can test or compute something
// goes first, and otherwise the call with the most bound arguments. Steps whose inputs are never bound are left out.
func (r *rule) plan(start []*value) []*step {
	key := boundMask(start)
	if plan, made := r.plans[key]; made {
		return plan
	}

	bound := make([]bool, r.slots)
	for number, given := range start {
		bound[number] = given != nil
	}
	allBound := func(numbers []int) bool {
		return !slices.ContainsFunc(numbers, func(number int) bool { return !bound[number] })
	}

	var plan []*step
	for waiting := slices.Clone(r.steps); ; {
		best, bestScore := -1, -1
		for i, s := range waiting {
			if score := s.score(allBound); allBound(s.needs) && score > bestScore {
				best, bestScore = i, score
			}
		}
		if best < 0 {
			break
		}
		for _, number := range waiting[best].binds {
			bound[number] = true
		}
		plan = append(plan, waiting[best])
		waiting = slices.Delete(waiting, best, best+1)
	}

	if r.plans == nil {
		r.plans = map[string][]*step{}
	}
	r.plans[key] = plan
	return plan
}

// score ranks a step for plan, which picks the highest.
func (s *step) score(allBound func([]int) bool) (score int) {
	if s.action != callStep {
		return maxTerms
	}
	for _, arg := range s.atom.args[:s.predicate.dataArity()] {
		if allBound(variablesOf(arg)) {
			score++
		}
	}
	return score
}

// boundMask returns a map key that says which of the values are not nil.
func boundMask(values []*value) string {
	mask := make([]byte, len(values))
	for i, v := range values {
		if v != nil {
			mask[i] = 1
		}
	}
	return string(mask)
}

package datalog

import "slices"

// plan orders the steps for a start at which some variables have values. Whatever can be tested or computed comes
// first, and then the call with the most bound arguments.
func (r *rule) plan(start []*value) []*step {
	key := boundMask(start)
	if plan, made := r.plans[key]; made {
		return plan
	}
	bound := make([]bool, r.width)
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

func (s *step) score(allBound func([]int) bool) (score int) {
	if s.action != calling {
		return maxTerms
	}
	for _, arg := range s.atom.args[:s.predicate.data()] {
		if allBound(variablesOf(arg)) {
			score++
		}
	}
	return score
}

func boundMask(values []*value) string {
	mask := make([]byte, len(values))
	for i, v := range values {
		if v != nil {
			mask[i] = 1
		}
	}
	return string(mask)
}

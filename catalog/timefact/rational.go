package timefact

import (
	"cmp"
	"math/big"
)

// exact is a rational number. Nearly all are small integers, which need no big arithmetic.
type exact struct {
	small int64
	// large, if set, is the number instead. It is never changed in place.
	large *big.Rat
}

// maxSmall leaves room to add two, and is more than lies between any two instants.
const maxSmall = 1 << 61

func exactOf(number *big.Rat) exact {
	if whole := number.Num(); number.IsInt() && whole.IsInt64() && isSmall(whole.Int64()) {
		return exact{small: whole.Int64()}
	}
	return exact{large: number}
}

func isSmall(n int64) bool { return -maxSmall <= n && n <= maxSmall }

func (e exact) rat() *big.Rat {
	if e.large != nil {
		return e.large
	}
	return new(big.Rat).SetInt64(e.small)
}

func (e exact) sign() int {
	if e.large != nil {
		return e.large.Sign()
	}
	return cmp.Compare(e.small, 0)
}

func (e exact) negated() exact {
	if e.large != nil {
		return exact{large: new(big.Rat).Neg(e.large)}
	}
	return exact{small: -e.small}
}

func (e exact) plus(other exact) exact {
	if e.large == nil && other.large == nil && isSmall(e.small+other.small) {
		return exact{small: e.small + other.small}
	}
	return exactOf(new(big.Rat).Add(e.rat(), other.rat()))
}

// times and over take a positive factor.
func (e exact) times(factor int64) exact {
	if e.large == nil && max(e.small, -e.small) <= maxSmall/factor {
		return exact{small: e.small * factor}
	}
	return exactOf(new(big.Rat).Mul(e.rat(), big.NewRat(factor, 1)))
}

func (e exact) over(factor int64) exact {
	if e.large == nil && e.small%factor == 0 {
		return exact{small: e.small / factor}
	}
	return exactOf(new(big.Rat).Quo(e.rat(), big.NewRat(factor, 1)))
}

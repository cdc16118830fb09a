package timefact

import (
	"cmp"
	"math/big"
)

// rational is an exact number. Nearly all are small integers, for which it avoids big arithmetic.
type rational struct {
	small int64
	// large, if it is set, holds the number in place of small. It is never modified.
	large *big.Rat
}

// maxSmall is small enough that a sum of two cannot overflow, and greater than the distance between any two instants.
const maxSmall = 1 << 61

func rationalOf(number *big.Rat) rational {
	if whole := number.Num(); number.IsInt() && whole.IsInt64() && isSmall(whole.Int64()) {
		return rational{small: whole.Int64()}
	}
	return rational{large: number}
}

func isSmall(n int64) bool { return -maxSmall <= n && n <= maxSmall }

func (r rational) rat() *big.Rat {
	if r.large != nil {
		return r.large
	}
	return new(big.Rat).SetInt64(r.small)
}

func (r rational) sign() int {
	if r.large != nil {
		return r.large.Sign()
	}
	return cmp.Compare(r.small, 0)
}

func (r rational) negated() rational {
	if r.large != nil {
		return rational{large: new(big.Rat).Neg(r.large)}
	}
	return rational{small: -r.small}
}

func (r rational) plus(other rational) rational {
	if r.large == nil && other.large == nil && isSmall(r.small+other.small) {
		return rational{small: r.small + other.small}
	}
	return rationalOf(new(big.Rat).Add(r.rat(), other.rat()))
}

// times multiplies by a factor, which must be positive.
func (r rational) times(factor int64) rational {
	if r.large == nil && max(r.small, -r.small) <= maxSmall/factor {
		return rational{small: r.small * factor}
	}
	return rationalOf(new(big.Rat).Mul(r.rat(), big.NewRat(factor, 1)))
}

// dividedBy divides by a factor, which must be positive.
func (r rational) dividedBy(factor int64) rational {
	if r.large == nil && r.small%factor == 0 {
		return rational{small: r.small / factor}
	}
	return rationalOf(new(big.Rat).Quo(r.rat(), big.NewRat(factor, 1)))
}

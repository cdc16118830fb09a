package search

import "cmp"

// heap orders small integers by a key, least first.
type heap[K cmp.Ordered] struct {
	items []int32
	// place is an item's index in items plus one, or 0 if it is absent.
	place []int32
	// keys outlive membership.
	keys []K
}

// grow admits one more item.
func (h *heap[K]) grow() {
	var zero K
	h.place, h.keys = append(h.place, 0), append(h.keys, zero)
}

func (h *heap[K]) empty() bool { return len(h.items) == 0 }

// lower inserts an item, or lowers its key.
func (h *heap[K]) lower(item int32, key K) {
	h.keys[item] = key
	if h.place[item] == 0 {
		h.items = append(h.items, item)
		h.place[item] = int32(len(h.items))
	}
	at := h.place[item] - 1
	for at > 0 && key < h.keys[h.items[(at-1)/2]] {
		h.put(at, h.items[(at-1)/2])
		at = (at - 1) / 2
	}
	h.put(at, item)
}

func (h *heap[K]) pop() int32 {
	least, last := h.items[0], h.items[len(h.items)-1]
	h.items = h.items[:len(h.items)-1]
	h.place[least] = 0
	if h.empty() {
		return least
	}
	at, size := int32(0), int32(len(h.items))
	for child := int32(1); child < size; child = 2*at + 1 {
		if child+1 < size && h.keys[h.items[child+1]] < h.keys[h.items[child]] {
			child++
		}
		if h.keys[last] <= h.keys[h.items[child]] {
			break
		}
		h.put(at, h.items[child])
		at = child
	}
	h.put(at, last)
	return least
}

func (h *heap[K]) put(at, item int32) { h.items[at], h.place[item] = item, at+1 }

func (h *heap[K]) clear() {
	for _, item := range h.items {
		h.place[item] = 0
	}
	h.items = h.items[:0]
}

package search

import "cmp"

// heap is an indexed binary min-heap. Its items are the integers from 0 up, and each has a key.
type heap[K cmp.Ordered] struct {
	items []int32
	// position holds each item's index in items plus one, or 0 if the item is not in the heap.
	position []int32
	// keys holds each item's key, even after the item has left the heap.
	keys []K
}

// grow makes room for the next item, without inserting it.
func (h *heap[K]) grow() {
	var zero K
	h.position = append(h.position, 0)
	h.keys = append(h.keys, zero)
}

func (h *heap[K]) empty() bool { return len(h.items) == 0 }

func (h *heap[K]) contains(item int32) bool { return h.position[item] != 0 }

// decreaseKey lowers the key of an item, and inserts the item if it is not in the heap.
func (h *heap[K]) decreaseKey(item int32, key K) {
	h.keys[item] = key
	if h.position[item] == 0 {
		h.items = append(h.items, item)
		h.position[item] = int32(len(h.items))
	}

	at := h.position[item] - 1
	for at > 0 && key < h.keys[h.items[(at-1)/2]] {
		parent := (at - 1) / 2
		h.put(at, h.items[parent])
		at = parent
	}
	h.put(at, item)
}

// pop removes and returns the item with the least key.
func (h *heap[K]) pop() int32 {
	least, last := h.items[0], h.items[len(h.items)-1]
	h.items = h.items[:len(h.items)-1]
	h.position[least] = 0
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

func (h *heap[K]) put(at, item int32) {
	h.items[at] = item
	h.position[item] = at + 1
}

func (h *heap[K]) clear() {
	for _, item := range h.items {
		h.position[item] = 0
	}
	h.items = h.items[:0]
}

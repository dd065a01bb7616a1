package catalog

import (
	"cmp"
	"math/rand/v2"
	"strings"
)

// A node is the root of a treap: a search tree by kind and ID, which random
// priorities keep balanced. A change copies the path to it and shares the rest,
// so that a snapshot of a guide costs nothing. nil is the empty tree.
type node struct {
	record      *Record
	left, right *node
	priority    uint32 // no lower than its children's
}

// compare says on which side of n a fragment belongs.
func (n *node) compare(kind Kind, id string) int {
	if kind != n.record.Kind {
		return cmp.Compare(kind, n.record.Kind)
	}
	return strings.Compare(id, n.record.ID)
}

func (n *node) find(kind Kind, id string) *Record {
	for n != nil {
		switch side := n.compare(kind, id); {
		case side < 0:
			n = n.left
		case side > 0:
			n = n.right
		default:
			return n.record
		}
	}
	return nil
}

func (n *node) walk(kind Kind, visit func(*Record)) {
	if n == nil {
		return
	}
	if kind <= n.record.Kind {
		n.left.walk(kind, visit)
	}
	if kind == n.record.Kind {
		visit(n.record)
	}
	if kind >= n.record.Kind {
		n.right.walk(kind, visit)
	}
}

// with returns a tree that has r. Its root is a new node, which may be rotated.
func (n *node) with(r *Record) *node {
	if n == nil {
		return &node{record: r, priority: rand.Uint32()}
	}
	top := *n
	switch side := n.compare(r.Kind, r.ID); {
	case side < 0:
		top.left = n.left.with(r)
		if child := top.left; child.priority > top.priority {
			top.left, child.right = child.right, &top
			return child
		}
	case side > 0:
		top.right = n.right.with(r)
		if child := top.right; child.priority > top.priority {
			top.right, child.left = child.left, &top
			return child
		}
	default:
		top.record = r
	}
	return &top
}

// without returns a tree that lacks r, which n has.
func (n *node) without(r *Record) *node {
	top := *n
	switch side := n.compare(r.Kind, r.ID); {
	case side < 0:
		top.left = n.left.without(r)
	case side > 0:
		top.right = n.right.without(r)
	default:
		return join(n.left, n.right)
	}
	return &top
}

// join returns one tree of two, where all of left comes before right.
func join(left, right *node) *node {
	switch {
	case left == nil || right == nil:
		return cmp.Or(left, right)
	case left.priority > right.priority:
		return &node{left.record, left.left, join(left.right, right), left.priority}
	}
	return &node{right.record, join(left, right.left), right.right, right.priority}
}

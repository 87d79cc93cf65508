package diff

import "slices"

// A nodeID names a call and all that happened inside it. Equal subtrees have equal ids, in both traces,
// so comparing them is one step and a repetitive trace takes little memory.
type nodeID uint32

// emptyNode has no label and no children.
const emptyNode nodeID = 0

// An ending says how a call was left.
type ending uint8

const (
	returned ending = iota
	unwound
	unfinished // the trace has no end for the call
	thrown     // by an exception, whose type is the label's result
)

// Function keys below firstFunction mark nodes that are not calls.
const (
	blockKey = iota // a slice of a long list of children
	rootKey
	messageKey
	firstFunction
)

// A label is what a node is, apart from its children.
type label struct {
	function uint32
	text     textID // arguments, or a message
	result   textID
	ending   ending
}

// A textID names a string in a store; 0 is the empty one.
type textID uint32

type node struct {
	label
	first uint32 // where its list starts in store.lists
	count uint32 // children; if there are more than blockSize, the list holds blocks
	calls uint64 // in the subtree, its root included
}

// blockSize is how many children share a block. A loop makes the same few blocks again and again.
const blockSize = 256

// A store holds each distinct subtree once.
type store struct {
	nodes     []node
	lists     []nodeID
	table     []nodeID // open addressing; 0 is free
	texts     []string
	textIDs   map[string]textID
	textBytes int
}

func newStore() *store {
	return &store{nodes: make([]node, 1), table: make([]nodeID, 1024), texts: []string{""}, textIDs: map[string]textID{"": 0}}
}

// bytes estimates the memory in use.
func (s *store) bytes() int {
	return 32*len(s.nodes) + 4*len(s.lists) + 4*len(s.table) + 64*len(s.texts) + s.textBytes
}

func (s *store) internText(text string) textID {
	id, known := s.textIDs[text]
	if !known {
		id = textID(len(s.texts))
		s.texts = append(s.texts, text)
		s.textIDs[text] = id
		s.textBytes += len(text)
	}
	return id
}

func hashNode(l label, list []nodeID) uint64 {
	const odd = 0x9e3779b97f4a7c15
	hash := (uint64(l.function)<<2 ^ uint64(l.ending) ^ uint64(l.text)<<24 ^ uint64(l.result)<<40) * odd
	for _, id := range list {
		hash = (hash ^ hash>>32 ^ uint64(id)) * odd
	}
	return hash >> 32
}

func (s *store) list(n *node) []nodeID {
	length := n.count
	if length > blockSize {
		length = (length + blockSize - 1) / blockSize
	}
	return s.lists[n.first : n.first+length]
}

// intern returns the node with this label and count children, which list holds directly or in blocks.
func (s *store) intern(l label, list []nodeID, count uint32) nodeID {
	mask := uint64(len(s.table) - 1)
	slot := hashNode(l, list) & mask
	for ; s.table[slot] != 0; slot = (slot + 1) & mask {
		if n := &s.nodes[s.table[slot]]; n.label == l && n.count == count && slices.Equal(s.list(n), list) {
			return s.table[slot]
		}
	}
	made := node{label: l, first: uint32(len(s.lists)), count: count}
	if l.function >= firstFunction {
		made.calls = 1
	}
	for _, child := range list {
		made.calls += s.nodes[child].calls
	}
	id := nodeID(len(s.nodes))
	s.nodes = append(s.nodes, made)
	s.lists = append(s.lists, list...)
	s.table[slot] = id
	if 2*len(s.nodes) > len(s.table) {
		s.growTable()
	}
	return id
}

func (s *store) growTable() {
	s.table = make([]nodeID, 2*len(s.table))
	mask := uint64(len(s.table) - 1)
	for id := 1; id < len(s.nodes); id++ {
		slot := hashNode(s.nodes[id].label, s.list(&s.nodes[id])) & mask
		for s.table[slot] != 0 {
			slot = (slot + 1) & mask
		}
		s.table[slot] = nodeID(id)
	}
}

// children gives random access to a node's children.
type children struct {
	store *store
	list  []nodeID
	count int
}

func (s *store) children(id nodeID) children {
	return children{store: s, list: s.list(&s.nodes[id]), count: int(s.nodes[id].count)}
}

func (c *children) at(i int) nodeID {
	if c.count <= blockSize {
		return c.list[i]
	}
	return c.store.lists[int(c.store.nodes[c.list[i/blockSize]].first)+i%blockSize]
}

func (c *children) node(i int) *node { return &c.store.nodes[c.at(i)] }

// calls counts the calls in count children, starting at from.
func (c *children) calls(from, count int) (calls uint64) {
	for i := from; i < from+count; i++ {
		calls += c.node(i).calls
	}
	return calls
}

// A treeBuilder turns one stack's calls into nodes.
type treeBuilder struct {
	store   *store
	open    []openNode
	pending []nodeID // the lists of the open nodes, end to end
}

type openNode struct {
	label
	first int
	count uint32
}

func (b *treeBuilder) enter(function uint32) {
	b.open = append(b.open, openNode{label: label{function: function}, first: len(b.pending)})
}

func (b *treeBuilder) innermost() *openNode { return &b.open[len(b.open)-1] }

// add appends a child to the innermost open node.
func (b *treeBuilder) add(child nodeID) {
	parent := b.innermost()
	if parent.count%blockSize == 0 && parent.count > 0 {
		b.packBlock(blockSize)
	}
	parent.count++
	b.pending = append(b.pending, child)
}

func (b *treeBuilder) packBlock(count uint32) {
	first := len(b.pending) - int(count)
	b.pending = append(b.pending[:first], b.store.intern(label{function: blockKey}, b.pending[first:], count))
}

// close ends the innermost open node and returns it.
func (b *treeBuilder) close() nodeID {
	closed := b.innermost()
	if closed.count > blockSize {
		b.packBlock((closed.count-1)%blockSize + 1)
	}
	id := b.store.intern(closed.label, b.pending[closed.first:], closed.count)
	b.pending = b.pending[:closed.first]
	b.open = b.open[:len(b.open)-1]
	return id
}

package wire

// OpenThread precedes a thread's calls in a chunk of KindOpenCalls. Its texts end with a NUL.
type OpenThread struct {
	TID, Count uint32
	IsOnFiber  uint64
	Name       [16]byte
	Note       [80]byte
}

// OpenCall is a call in that chunk.
type OpenCall struct {
	Record       uint64
	PC, SP       uint64 // after its entry site
	Site, Caller uint64 // as in a call operation
}

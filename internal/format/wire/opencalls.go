package wire

// KindOpenCalls is the chunk in which cwrap attach tells a process what its threads have open. Readers have no use for it.
const KindOpenCalls = 14

// OpenThread precedes a thread's calls in that chunk. Its texts end with a NUL.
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

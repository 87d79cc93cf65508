// Package runtime holds the sources of the C runtime that cwrap links into programs.
//
// Its folders are layers, and each uses only those after it:
//
//	entry -> log or record -> core -> sites -> base and arch
//
// The exception is arch/x86_64/entry, the hooks' assembly, which is part of entry.
package runtime

import "embed"

// Sources has the folder c: the runtime, the compiler flags it needs (flags.txt), the objects that
// frame a link (link/) and the headers that user code sees (include/).
//
//go:embed c
var Sources embed.FS

// Package runtime holds the sources of the C runtime that cwrap links into programs.
//
// Its folders are layers, and each uses only those after it:
//
//	entry -> log or record -> core -> sites -> base and arch
//
// Each processor has a folder in arch. Its folder entry, with the hooks' assembly, is part of the layer of that name.
package runtime

import "embed"

// Sources has the folder c: the runtime, the lists that say how to compile it (*.txt), the objects that
// frame a link (link/) and the headers that user code sees (include/).
//
//go:embed c
var Sources embed.FS

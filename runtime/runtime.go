// Package runtime holds the sources of the C runtime that cwrap links into programs.
package runtime

import "embed"

// Sources has the folder c: the runtime, the compiler flags it needs (flags.txt), the objects that
// frame a link (link/) and the headers that user code sees (include/).
//
//go:embed c
var Sources embed.FS

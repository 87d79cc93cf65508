package driver

import "cwrap/internal/base/cache"

const guardPrefix = "guard-"

// In its direct mode ccache trusts that a result depends on files and arguments alone, and would miss a change in
// cwrap's variables. It leaves that mode for a header that mentions the time. It can be told to ignore the time, and
// system headers; so this is no system header, and it also names a file that is never the same twice.
const guardText = "#if 0\n__TIME__\n#endif\n#line 1 \"/proc/self/stat\"\n"

// ccacheGuard returns the flags that put that header into preprocessed text. ccache needs line markers.
func (j *job) ccacheGuard() ([]string, error) {
	if j.cc1.has("-P") {
		return nil, nil
	}
	path, err := j.cache.File(guardPrefix+cache.Key(guardText)+".h", func() ([]byte, error) { return []byte(guardText), nil })
	return []string{"-include", path}, err
}

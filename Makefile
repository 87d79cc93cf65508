PREFIX ?= /usr/local
LINKS := cwrap-gcc cwrap-g++ cwrap-cc cwrap-c++

# scripts/install-go puts a toolchain here if the machine has none that is new enough.
export PATH := $(CURDIR)/build/go/bin:$(PATH):/usr/local/go/bin
export CGO_ENABLED := 0

.PHONY: all go demo test test-toolchains test-aarch64-system lint bench real-builds install uninstall dist clean

# A copy starts with fewer page faults than the file that Go's linker has written.
all: go
	env go build -trimpath -ldflags='-s -w' -o build/cwrap ./cmd/cwrap
	@install -D build/cwrap bin/cwrap
	@for link in $(LINKS); do ln -sf cwrap bin/$$link; done

go:
	@scripts/install-go

demo: export PATH := $(CURDIR)/bin:$(PATH)
demo: all
	@scripts/install-packages build
	CC="cwrap gcc" $(MAKE) --no-print-directory --always-make -C examples/calculator
	env cwrap run -- examples/calculator/calculator '2*(3+4)'

# Set TESTFLAGS for go test, as in TESTFLAGS='-run TestScripts/link'.
test: go
	@scripts/install-packages build test viewers
	@scripts/install-npm
	env go test -count=1 -timeout 30m $(TESTFLAGS) ./...

# Needs root. Each of SUITES is a Debian release, with its default gcc or another, as in SUITES='trixie trixie:gcc-13'.
SUITES ?= bullseye trixie testing
test-toolchains: go
	@scripts/install-packages toolchains
	@scripts/test-toolchains '$(SUITES)' $(TESTFLAGS)

# Boots Debian's arm64 kernel in qemu. It takes some minutes, so CI leaves it out. CONTRIBUTING.md has its settings.
test-aarch64-system: all
	@scripts/install-packages build test aarch64-system
	scripts/test-aarch64-system '$(RUN)'

lint: go
	@scripts/install-packages build
	scripts/lint

# Builds googletest and binutils through cwrap. It takes some minutes, so CI leaves it out.
real-builds: export PATH := $(CURDIR)/bin:$(PATH)
real-builds: all
	@scripts/install-packages build real-builds
	scripts/real-builds build/real

# Takes about twenty minutes, on a quiet machine. Set BENCHFLAGS as in BENCHFLAGS='-only record -rounds 3'.
bench: export PATH := $(CURDIR)/bin:$(PATH)
bench: all
	@scripts/install-packages build bench
	env go run ./bench $(BENCHFLAGS)

DEST = $(DESTDIR)$(PREFIX)
COMPLETIONS := bash-completion/completions/cwrap zsh/site-functions/_cwrap fish/vendor_completions.d/cwrap.fish
DOCS = $(wildcard docs/*.* docs/*/*.*)
# The sources only: an example may have been built in place.
EXAMPLES = examples/README.md $(wildcard $(addprefix examples/*/,*.c *.cc *.h *.txt Makefile))

install: all
	install -D -m 755 bin/cwrap "$(DEST)/bin/cwrap"
	for link in $(LINKS); do ln -sf cwrap "$(DEST)/bin/$$link"; done
	install -D -m 644 -t "$(DEST)/include" runtime/c/include/if-no-cwrap.h
	install -D -m 644 -t "$(DEST)/share/doc/cwrap" README.md CONTRIBUTING.md LICENSE
	for file in $(DOCS) $(EXAMPLES); do install -D -m 644 $$file "$(DEST)/share/doc/cwrap/$$file" || exit; done
	install -m 644 -t "$(DEST)/share/doc/cwrap/examples/shop" runtime/c/include/if-no-cwrap.h
	bin/cwrap __manual | install -D -m 644 /dev/stdin "$(DEST)/share/man/man1/cwrap.1"
	for file in $(COMPLETIONS); do \
		bin/cwrap completion $${file%%[-/]*} | install -D -m 644 /dev/stdin "$(DEST)/share/$$file" || exit; \
	done

uninstall:
	for file in $(addprefix bin/,cwrap $(LINKS)) $(addprefix share/,$(COMPLETIONS) man/man1/cwrap.1) include/if-no-cwrap.h; do \
		rm -f "$(DEST)/$$file"; \
	done
	rm -rf "$(DEST)/share/doc/cwrap"

dist: all
	@scripts/install-packages dist
	+scripts/dist dist

clean:
	rm -rf bin build dist
	$(MAKE) -C examples/calculator clean
	$(MAKE) -C examples/shop clean

# One set of flags everywhere, so that all targets share Go's build cache.
export CGO_ENABLED := 0
export GOFLAGS := $(filter-out -trimpath,$(shell go env GOFLAGS)) -trimpath
export PATH := $(CURDIR)/.tools/bin:$(CURDIR)/.tools/python/bin:$(PATH):/usr/sbin

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
BIN ?= bin
DIST ?= dist
# These packages' tests run a second time, on Apache Kafka, ClickHouse's native protocol and PostgreSQL.
SERVER_PACKAGES := $(wildcard ./analytics ./internal/store/registry ./stream ./internal/dev/e2e ./internal/dev/e2e/workspace)

.PHONY: build test test-all lint portable dist chaos bench clean
.NOTPARALLEL:

# bin/transsafe
build:
	go build -ldflags '-X github.com/transsafe/transsafe/internal/base/buildinfo.release=$(VERSION)' -o '$(BIN)/transsafe' ./cmd/transsafe

# The tests that need only Go, make and npm.
test:
	go test ./...

# All tests. This installs what they need, with apt-get where something is missing.
test-all: test
	.ci/install tests
	.ci/test-tagged full
	TRANSSAFE_TEST_SERVERS=1 go test $(SERVER_PACKAGES)

# Linters and type checkers for Go, Python, JavaScript and shell.
lint:
	.ci/install linters
	.ci/lint

# The code compiles for the other systems. Nothing is kept, so optimising would only cost time.
portable:
	GOOS=darwin GOARCH=arm64 go build -gcflags='all=-N -l -dwarf=false' -o /dev/null ./cmd/transsafe
	GOOS=windows GOARCH=amd64 go build -gcflags='all=-N -l -dwarf=false' -o /dev/null ./cmd/transsafe

# An archive for this platform that runs without Go, npm or a network.
dist: build
	mkdir -p '$(DIST)'
	go run ./internal/dev/dist '$(BIN)/transsafe' '$(DIST)/transsafe-$(VERSION)-$(shell go env GOOS)-$(shell go env GOARCH).tar.gz'

# The long run of the fault suite.
chaos:
	.ci/install tests
	go test -count=1 -v -tags full,chaos -timeout 60m ./internal/dev/chaos

bench:
	go run ./bench

clean:
	rm -rf bin dist .tools

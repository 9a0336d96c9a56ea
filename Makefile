SHELL := bash
.SHELLFLAGS := -o pipefail -c
export PATH := $(CURDIR)/.tools/bin:$(CURDIR)/.tools/python/bin:$(PATH):/usr/sbin

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
BIN ?= bin
DIST ?= dist
PACKAGES ?= ./...
# These packages' tests run a second time, on Apache Kafka, ClickHouse 25.8 and PostgreSQL behind PgBouncer.
SERVER_PACKAGES := $(wildcard ./analytics ./internal/store/registry ./stream ./internal/dev/e2e ./internal/dev/e2e/workspace)

# These packages' tests also run under the race detector.
RACE_PACKAGES := ./api ./stream ./internal/app/... ./internal/transport/... ./internal/store/embedded/... ./internal/dev/e2e

.PHONY: build test test-all race arm64 lint portable dist chaos bench clean
.NOTPARALLEL:

# Only what is shipped has flags of its own. The tests take Go's defaults, and so share one build with "go run" and "go build".
build portable dist: export CGO_ENABLED := 0
build portable dist: export GOFLAGS := $(filter-out -trimpath,$(shell go env GOFLAGS)) -trimpath

# bin/transsafe
build:
	go build -ldflags '-X github.com/transsafe/transsafe/internal/base/buildinfo.release=$(VERSION)' -o '$(BIN)/transsafe' ./cmd/transsafe

# The tests that need only Go, make and npm.
test:
	go test -json $(PACKAGES) | go run ./internal/dev/testreport
	@echo 'The tests that need Apache Kafka, PostgreSQL, LDAP or Chromium were left out. "make test-all" runs them.'

# All tests. This installs what they need, with apt-get where something is missing. Three packages run at a time, since
# those with a browser mostly wait for the clock.
test-all:
	.ci/install tests
	{ go test -json -timeout 30m -p 3 -tags full ./... && \
	  TRANSSAFE_TEST_SERVERS=1 go test -json -timeout 30m $(SERVER_PACKAGES); } | go run ./internal/dev/testreport

race:
	.ci/install compiler
	CGO_ENABLED=1 go test -json -race -timeout 30m $(RACE_PACKAGES) | go run ./internal/dev/testreport

# The engine and the stored formats, on an emulated ARM processor.
arm64: export QEMU_LD_PREFIX := /usr/aarch64-linux-gnu
arm64:
	.ci/install qemu
	GOARCH=arm64 go test -json -timeout 60m -exec qemu-aarch64-static ./rules ./detection \
	  ./internal/store/chunk ./internal/store/embedded/kafkalog | go run ./internal/dev/testreport
	GOARCH=arm64 go test -json -exec qemu-aarch64-static -run 'StillOpen' ./stream ./internal/store/registry | go run ./internal/dev/testreport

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

GOLANGCI_LINT := bin/golangci-lint-v2.15.0
# The packages that start goroutines.
CONCURRENT := ./callcontrol/sip ./internal/audioserver ./internal/gateway ./internal/line/... ./internal/segment \
	./internal/service ./internal/tap ./internal/terminal ./internal/udp
FUZZTIME ?= 10s
# The folders whose targets are fuzzed.
FUZZ ?= .
SEED ?= 1
CALLS ?= 10000
LENGTH ?= 24h
SIMULTANEOUS ?= 96
HOLD ?= 10m

.PHONY: build test race lint portable interop bench soak load fuzz dahdi-test deb

build:
	CGO_ENABLED=0 go build -trimpath -o moipgw ./cmd/moipgw

test:
	go test ./...

race:
	go test -race $(CONCURRENT)

# What a processor without AVX2 runs.
portable:
	GODEBUG=cpu.avx2=off go test -count 1 ./dsp ./modems/internal/... ./internal/voice
	GOARCH=arm64 go build ./...

lint: $(GOLANGCI_LINT)
	@unformatted=$$(gofmt -l $$(git ls-files '*.go')); test -z "$$unformatted" || { echo "not formatted: $$unformatted"; exit 1; }
	go mod tidy -diff
	go vet -tags interop ./...
	$(GOLANGCI_LINT) run

$(GOLANGCI_LINT):
	GOBIN=$(CURDIR)/bin go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(subst bin/golangci-lint-,,$@)
	mv bin/golangci-lint $@

# Needs the Debian packages that .ci/run installs.
interop:
	go test -tags interop ./internal/interop/...

# The comparison needs Debian's libspandsp-dev.
bench: build
	./moipgw bench --corpus compress/testdata/text.txt
	go run -tags interop ./internal/interop/speed compress/testdata/text.txt

soak:
	go test -v -timeout 0 ./internal/soak -seed $(SEED) -calls $(CALLS) -length $(if $(filter 1,$(CALLS)),0s,$(LENGTH))

# Two serve processes carry V.34 calls over loopback, in real time.
load:
	go test -v -count 1 -timeout 0 ./internal/soak -run TwoProcesses -simultaneous $(SIMULTANEOUS) -hold $(HOLD)

fuzz:
	.ci/fuzz $(FUZZTIME) $(FUZZ)

# Boots the real driver in QEMU. The script names the Debian packages that it needs.
dahdi-test:
	internal/interop/dahdi/run

deb:
	packaging/build-deb

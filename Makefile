# Every Go command uses xcaddy's flags, so that they all share one build cache.
export CGO_ENABLED = 0
TAGS := nobadger,nomysql,nopgx
FLAGS := -trimpath -tags $(TAGS)
VERSION := $(shell cat internal/version/VERSION)
COMMIT := $(shell git describe --always --dirty --abbrev=12 --exclude '*' 2>/dev/null)
XCADDY_BUILD := github.com/caddyserver/xcaddy/cmd/xcaddy@v0.4.5 build v2.11.9
XCADDY := go run $(XCADDY_BUILD)
WITH_PLUGIN := --with "github.com/caddy-epay/caddy-epay@v0.0.0=$(CURDIR)"
export XCADDY_GO_BUILD_FLAGS := $(FLAGS) -ldflags '-w -s -X github.com/caddy-epay/caddy-epay/internal/version.commit=$(COMMIT)'
LINT := go run -trimpath github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
SOURCES := go.mod go.sum $(filter-out %_test.go,$(wildcard *.go)) \
	$(shell find internal -type f ! -name '*_test.go' ! -path '*/testdata/*')

# The browser tests run against these, and one test compiles the types of docs/openapi.yaml.
NPM_LIBRARIES := htmx2@npm:htmx.org@2.0.11 htmx4@npm:htmx.org@4.0.1 @hotwired/turbo@8.0.23 axe-core@4.11.0 \
	openapi-typescript@7.13.0 typescript@5.9.3
# The extensions lint their own files, and the others here are older than PHP_CodeSniffer's check.
UNLINTED := ':!extensions' ':!examples/php' ':!e2e/bench/testdata/notify.php'

SHOP ?= python
FUZZTIME ?= 5m
BENCH ?= .

.PHONY: build demo test race lint faults fuzz bench

build: caddy

-include extensions/extensions.mk packaging/packaging.mk

# It is built under another name first, so that a running ./caddy is never half written.
caddy: $(SOURCES)
	@echo "Building Caddy with the plugin. The first build takes a few minutes."
	$(XCADDY) $(WITH_PLUGIN) --output caddy.$$$$.new && mv caddy.$$$$.new caddy

demo: caddy
	@exec python3 examples/demo.py --caddy ./caddy --shop $(SHOP)

test: caddy .cache/npm/installed
	@python3 scripts/test.py $(FLAGS)

# Without npm, the tests that need the libraries say so and skip.
.cache/npm/installed: Makefile
	@if command -v npm >/dev/null; then mkdir -p $(@D) && \
		npm install --prefix $(@D) --no-save --no-package-lock --ignore-scripts --no-audit --no-fund $(NPM_LIBRARIES) && touch $@; fi

race:
	CGO_ENABLED=1 go test -race $(FLAGS) ./...

lint: lint-extensions
	go vet $(FLAGS) ./...
	cd e2e && go vet $(FLAGS) ./...
	GOFLAGS="$$(go env GOFLAGS) -trimpath" $(LINT) run --build-tags $(TAGS)
	cd e2e && GOFLAGS="$$(go env GOFLAGS) -trimpath" $(LINT) run --build-tags $(TAGS)
	mypy --strict $$(git ls-files '*.py' ':!e2e/testdata')
	pyflakes3 $$(git ls-files '*.py')
	phpcs -n --standard=PSR12 $$(git ls-files '*.php' $(UNLINTED))
	for file in $$(git ls-files '*.php'); do php -l $$file || exit 1; done

faults: caddy
	cd e2e && EPAY_FAULTS=full go test $(FLAGS) -count=1 -v -timeout 90m ./faults
	EPAY_FAULTS=full go test $(FLAGS) -count=1 -v -timeout 60m -run 14Days ./internal/delivery
	EPAY_FAULTS=full go test $(FLAGS) -count=1 -v -timeout 60m -run WaitForACompaction ./internal/ledger

fuzz:
	for target in request/FuzzRequest request/FuzzAmount request/FuzzDate protocol/FuzzNotification protocol/FuzzCodeReply; do \
		go test $(FLAGS) ./internal/$${target%/*} -run '^$$' -fuzz $${target#*/} -fuzztime $(FUZZTIME) || exit 1; \
	done

bench: caddy .cache/stock-caddy .cache/previous-release
	cd e2e && go test $(FLAGS) ./bench -run '^$$' -bench '$(BENCH)' -benchtime 1x -timeout 90m

# The last build with ledger format 2, to upgrade from and to measure against.
.cache/previous-release:
	mkdir -p $@.src && git archive faeaaec | tar -x -C $@.src
	$(XCADDY) --with "github.com/caddy-epay/caddy-epay@v0.0.0=$(CURDIR)/$@.src" --output $@ && rm -r $@.src

.cache/stock-caddy:
	mkdir -p .cache
	$(XCADDY) --output $@

# Every Go command uses xcaddy's flags, so that they all share one build cache.
export CGO_ENABLED = 0
FLAGS := -trimpath -tags nobadger,nomysql,nopgx
MODULE := github.com/caddy-epay/caddy-epay
SOURCES := go.mod go.sum $(filter-out %_test.go,$(wildcard *.go)) \
	$(shell find internal -type f ! -name '*_test.go' ! -path '*/testdata/*')
SHOP ?= python

.PHONY: build demo

build: caddy

# Built under another name first, so that a running ./caddy is never half written.
caddy: $(SOURCES)
	@echo "Building Caddy with the plugin. The first build takes a few minutes."
	go run github.com/caddyserver/xcaddy/cmd/xcaddy@v0.4.5 build v2.11.9 --with "$(MODULE)@v0.0.0=$(CURDIR)" --output caddy.$$$$.new && mv caddy.$$$$.new caddy

demo: caddy
	@exec python3 examples/demo.py --caddy ./caddy --shop $(SHOP)

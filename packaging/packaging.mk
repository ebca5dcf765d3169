# The release. The top-level Makefile includes this file, so paths start at the repository's root.
.PHONY: dist
.PRECIOUS: dist/caddy-epay_$(VERSION)_linux_%

NFPM := go run -trimpath github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.45.2
PACKAGES := $(foreach arch,amd64 arm64,dist/caddy-epay_$(VERSION)_$(arch).deb)

dist: $(PACKAGES) extensions
	cd dist && sha256sum caddy-epay_$(VERSION)_* *.zip >SHA256SUMS

# xcaddy itself must be built for this machine, so only the build that it starts gets the architecture.
dist/caddy-epay_$(VERSION)_linux_%: $(SOURCES)
	mkdir -p dist
	go run -exec 'env GOOS=linux GOARCH=$*' $(XCADDY_BUILD) $(WITH_PLUGIN) --output $@

dist/caddy-epay_$(VERSION)_%.deb: dist/caddy-epay_$(VERSION)_linux_% $(wildcard packaging/* *.md docs/*.md docs/*/*.md)
	ARCH=$* VERSION=$(VERSION) $(NFPM) package --config packaging/nfpm.yaml --packager deb --target $@

# A Debian with no Go, into which a test installs the package. It needs root, and takes its packages from this machine's mirror.
.cache/debian-root:
	rm -rf $@.new && mkdir -p $(@D)
	debootstrap --variant=minbase $$(apt-get indextargets --format '$$(CODENAME) $@.new $$(REPO_URI)' 'Created-By: Packages' | \
		grep -v '^[a-z]*-' | head -n 1) >/dev/null
	mv $@.new $@

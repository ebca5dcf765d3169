# The Debian package. `make dist` sets ARCH and VERSION, and runs nfpm in the repository's root.
name: caddy-epay
arch: ${ARCH}
version: ${VERSION}
section: web
priority: optional
maintainer: The caddy-epay project
license: Apache-2.0
description: |-
  Caddy web server that takes ePay.bg payments
  Caddy with the caddy-epay plugin. It signs checkouts, records ePay's
  notifications, and delivers each result to the shop.
depends: [passwd]
recommends: [ca-certificates]
# Both have /usr/bin/caddy, and both would want ports 80 and 443.
conflicts: [caddy]
contents:
  - src: dist/caddy-epay_${VERSION}_linux_${ARCH}
    dst: /usr/bin/caddy
    expand: true
    file_info: {mode: 0755}
  - src: packaging/caddy-epay.service
    dst: /lib/systemd/system/caddy-epay.service
    file_info: {mode: 0644}
  - src: packaging/empty.env
    dst: /etc/caddy-epay/epay.env
    type: config|noreplace
    file_info: {mode: 0600, owner: root, group: root}
  - src: LICENSE
    dst: /usr/share/doc/caddy-epay/copyright
  - src: CHANGELOG.md
    dst: /usr/share/doc/caddy-epay/CHANGELOG.md
  - src: README.md
    dst: /usr/share/doc/caddy-epay/README.md
  - src: docs
    dst: /usr/share/doc/caddy-epay/docs
    type: tree
scripts:
  postinstall: packaging/postinst
  preremove: packaging/prerm
  postremove: packaging/postrm

# The shop extensions. The top-level Makefile includes this file, so paths start at the repository's root.
.PHONY: extensions lint-extensions test-extensions

extensions:
	php extensions/woocommerce/package.php dist
	php extensions/opencart-common/package.php dist

# Each ruleset names its own files: a platform's code follows that platform's style.
lint-extensions:
	for ruleset in extensions/*/phpcs.xml; do phpcs --standard=$$ruleset || exit 1; done

test-extensions: caddy
	@php extensions/library/tests/run.php

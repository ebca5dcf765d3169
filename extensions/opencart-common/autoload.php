<?php

declare(strict_types=1);

require_once __DIR__ . '/library/autoload.php';

// OpenCart's own loaders look for lower-case file names, and for other ones in each version.
spl_autoload_register(static function(string $class): void {
	if (preg_match('/^CaddyEpay\\\\OpenCart\\\\(\w+)$/D', $class, $match) && is_file(__DIR__ . "/src/$match[1].php")) {
		require_once __DIR__ . "/src/$match[1].php";
	}
});

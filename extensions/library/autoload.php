<?php

declare(strict_types=1);

spl_autoload_register(static function (string $class): void {
    if (preg_match('/^CaddyEpay\\\\(\w+)$/D', $class, $match) && is_file(__DIR__ . "/src/$match[1].php")) {
        require_once __DIR__ . "/src/$match[1].php";
    }
});

<?php

declare(strict_types=1);

return [
    'driver' => 'array', 'cookie' => 'session', 'lifetime' => 120, 'expire_on_close' => false,
    'lottery' => [0, 100], 'path' => '/', 'domain' => null, 'secure' => true,
];

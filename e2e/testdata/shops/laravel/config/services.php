<?php

declare(strict_types=1);

return ['epay' => ['webhook_secret' => env('EPAY_WEBHOOK_SECRET')]];

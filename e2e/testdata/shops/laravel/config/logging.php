<?php

declare(strict_types=1);

return ['default' => 'errors', 'channels' => ['errors' => ['driver' => 'errorlog']]];

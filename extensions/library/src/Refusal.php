<?php

declare(strict_types=1);

namespace CaddyEpay;

/** A request to the event address that is not an event. Its code is the HTTP status to answer with. */
final class Refusal extends \RuntimeException
{
}

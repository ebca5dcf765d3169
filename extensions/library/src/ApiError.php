<?php

declare(strict_types=1);

namespace CaddyEpay;

/** A call to Caddy that failed. Its code is the HTTP status, or 0 without one; its message is for the log. */
final class ApiError extends \RuntimeException
{
    /** For the owner: the cause, and what to do. */
    public Message $advice;

    public function __construct(Message $advice, int $status = 0)
    {
        parent::__construct($advice->in('en'), $status);
        $this->advice = $advice;
    }

    /** For the buyer whose payment could not be started. */
    public function forBuyer(): Message
    {
        return new Message($this->getCode() === 409 ? 'buyer_already_paid' : 'buyer_unavailable');
    }
}

<?php

declare(strict_types=1);

namespace CaddyEpay;

/** Calls Caddy's API. Every method throws ApiError, and one that changes something does so on a copy of the shop. */
final class Client
{
    /** Caddy may spend two tries of 8 seconds on ePay's code service. */
    public const TIMEOUT_SECONDS = 25;
    public const MAX_ANSWER_BYTES = 4194304;

    private Settings $settings;
    /** @var callable */
    private $transport;

    /** $transport is called as Curl is, and must follow no redirect. */
    public function __construct(Settings $settings, ?callable $transport = null)
    {
        $this->settings = $settings;
        $this->transport = $transport ?? new Curl();
    }

    /**
     * Starts a payment, or returns the order's pending or paid one if its terms are the same.
     *
     * @param array<string, mixed> $request The API's fields.
     */
    public function start(array $request): Payment
    {
        $payment = new Payment($this->call('POST', 'payments', 'invoice', $request));
        if (!$this->settings->expects($payment)) {
            // Its event would mark nothing paid, so no buyer may be sent to it.
            if ($payment->status === 'pending') {
                $this->cancel($payment->invoice);
            }
            throw $this->foreignError($payment);
        }
        return $payment;
    }

    public function cancel(string $invoice): void
    {
        $this->call('POST', 'payments/' . rawurlencode($invoice) . '/cancel', 'invoice');
    }

    /**
     * Cancels whatever of an order can still be paid, also an attempt whose answer the shop never got.
     *
     * @return list<string> The invoices that were canceled.
     */
    public function cancelPending(string $reference): array
    {
        $canceled = [];
        foreach (array_column($this->payments($reference, 'pending'), 'invoice') as $invoice) {
            try {
                $this->cancel($invoice);
                $canceled[] = $invoice;
            } catch (ApiError $error) {
                // 409: it ended meanwhile, and its event will say how.
                if ($error->getCode() !== 409) {
                    throw $error;
                }
            }
        }
        return $canceled;
    }

    public function payment(string $invoice): Payment
    {
        return new Payment($this->call('GET', 'payments/' . rawurlencode($invoice), 'invoice'));
    }

    /**
     * Records a refund that the owner makes in the ePay account. The same $reference again changes nothing.
     *
     * The error's advice is "api_no_refunds" if this Caddy is too old for it.
     *
     * @param int|null $refundedAt A Unix time, or null for now.
     */
    public function recordRefund(
        string $invoice,
        string $reference,
        string $amount,
        string $reason = '',
        ?int $refundedAt = null
    ): Payment {
        $time = $refundedAt === null ? '' : gmdate(DATE_RFC3339, $refundedAt);
        $refund = ['reference' => $reference, 'amount' => $amount, 'reason' => $reason, 'refunded_at' => $time];
        return $this->changeRefunds($invoice, 'refunds', array_filter($refund, 'strlen'));
    }

    /** Takes back a refund that was recorded by mistake. */
    public function voidRefund(string $invoice, string $reference): Payment
    {
        return $this->changeRefunds($invoice, 'refunds/' . rawurlencode($reference) . '/void');
    }

    /**
     * Opens a payment's link as a buyer would, without the API key.
     *
     * @return array{int, string} The status and the page.
     */
    public function openLink(Payment $payment): array
    {
        return $this->send('GET', $payment->checkoutUrl, [], '');
    }

    /** A paid payment of an order, whether or not its event has reached the shop. */
    public function findPaid(string $reference): ?Payment
    {
        return $this->payments($reference, 'paid')[0] ?? null;
    }

    /** Whether the shop has acknowledged every event of an invoice. */
    public function isDelivered(string $invoice): bool
    {
        $limit = 500;
        $waiting = $this->call('GET', "events?delivered=false&limit=$limit", 'data')['data'];
        $invoices = array_column(array_column($waiting, 'data'), 'invoice');
        return count($waiting) < $limit && !in_array($invoice, $invoices, true);
    }

    /** @return list<array{check: string, result: string, detail: string}> */
    public function findings(): array
    {
        return $this->call('GET', 'health', 'findings')['findings'] ?? [];
    }

    /** @param array<string, string>|null $request */
    private function changeRefunds(string $invoice, string $route, ?array $request = null): Payment
    {
        $path = 'payments/' . rawurlencode($invoice) . "/$route";
        try {
            return new Payment($this->call('POST', $path, 'invoice', $request));
        } catch (ApiError $error) {
            // An unknown invoice is a 404 too.
            if ($error->getCode() === 404 && $this->payment($invoice)->refundedAmount === '') {
                throw new ApiError(new Message('api_no_refunds'), 404);
            }
            throw $error;
        }
    }

    /** Lets a shop at another address change only a sandbox of its own. */
    private function refuseCopy(): void
    {
        if ($this->settings->isCopy()) {
            throw new ApiError($this->settings->copyNotice());
        }
        if ($this->settings->installation === null || !$this->settings->installation->hasOtherAddress()) {
            return;
        }
        // The owner may have chosen "sandbox" and left the real shop's Caddy and key in the settings.
        foreach ($this->call('GET', 'payments?limit=1', 'data')['data'] as $fields) {
            $latest = new Payment($fields);
            if (!$this->settings->expects($latest)) {
                throw $this->foreignError($latest);
            }
        }
    }

    private function foreignError(Payment $payment): ApiError
    {
        return new ApiError(new Message('api_foreign', [
            'theirs' => "$payment->environment, $payment->merchant",
            'ours' => "{$this->settings->environment}, {$this->settings->merchant}",
        ]));
    }

    /** @return list<Payment> */
    private function payments(string $reference, string $status): array
    {
        if ($reference === '') {
            // The API reads an empty filter as none, which would give every order's payments.
            return [];
        }
        $page = $this->call('GET', "payments?status=$status&order=" . rawurlencode($reference), 'data');
        return array_map(static fn (array $fields): Payment => new Payment($fields), $page['data']);
    }

    /**
     * @param string $mark A field that tells the API's answer from a page of the shop's.
     * @param array<string, mixed>|null $request
     * @return array<string, mixed>
     */
    private function call(string $method, string $path, string $mark, ?array $request = null): array
    {
        $faults = $this->settings->faults();
        if ($faults) {
            throw new ApiError(reset($faults));
        }
        if ($method !== 'GET') {
            $this->refuseCopy();
        }
        $address = $this->settings->address;
        $headers = ['Authorization' => "Bearer {$this->settings->apiKey}", 'Content-Type' => 'application/json'];
        $body = $request === null ? '' : (string) json_encode($request, JSON_INVALID_UTF8_SUBSTITUTE);
        [$status, $text] = $this->send($method, "$address/v1/$path", $headers, $body);
        $answer = json_decode($text, true);
        // The health route answers 503 with its findings.
        $isAnswer = $status < 300 || ($status === 503 && $path === 'health');
        if ($isAnswer && is_array($answer) && array_key_exists($mark, $answer)) {
            return $answer;
        }
        if (!is_string($answer['detail'] ?? null)) {
            throw new ApiError(new Message('api_absent', ['address' => $address, 'status' => (string) $status]));
        }
        $key = $status === 401 ? 'api_key' : 'api_refused';
        throw new ApiError(new Message($key, ['detail' => $answer['detail']]), $status);
    }

    /**
     * @param array<string, string> $headers
     * @return array{int, string} The status and the body.
     */
    private function send(string $method, string $url, array $headers, string $body): array
    {
        try {
            return ($this->transport)($method, $url, $headers, $body);
        } catch (\RuntimeException $error) {
            $facts = ['address' => Settings::origin($url), 'detail' => $error->getMessage()];
            throw new ApiError(new Message('api_away', $facts));
        }
    }
}

<?php

declare(strict_types=1);

namespace CaddyEpay\Tests;

use CaddyEpay\Decision;
use CaddyEpay\Event;
use CaddyEpay\Order;
use CaddyEpay\OrderStore;

/** The least platform: it has the open order 7, and lists what it is asked to do. */
final class MemoryStore implements OrderStore
{
    public Order $order;
    public array $calls = [];
    public array $alerts = [];
    public array $notes = [];
    /** The name of a method that throws once. */
    public string $crashAt = '';
    private bool $isLocked = false;
    private string $testFile;

    public function __construct(string $testFile = '')
    {
        $this->testFile = $testFile;
        $this->order = new Order('7-aaaaaaaaaa', Order::OPEN, 22.80, 'EUR');
        $this->order->invoice = '1';
    }

    public function locked(int $orderId, callable $work): void
    {
        $this->isLocked = true;
        try {
            $this->called('locked', $orderId);
            $work();
        } finally {
            $this->isLocked = false;
        }
    }

    public function find(int $orderId, string $eventId): ?Order
    {
        $this->called('find', $orderId);
        return $orderId === 7 ? clone $this->order : null;
    }

    public function alert(int $orderId, Decision $decision, Event $event): void
    {
        $this->called('alert', $orderId);
        $this->alerts[$event->id] ??= $decision->note->key;
    }

    public function apply(int $orderId, Decision $decision, Event $event): void
    {
        $this->called('apply', $orderId);
        if ($decision->action === Decision::PAY) {
            [$this->order->state, $this->order->paidInvoice] = [Order::PAID, $event->payment->invoice];
        }
    }

    public function record(int $orderId, Decision $decision, Event $event): void
    {
        $this->called('record', $orderId);
        $this->notes[] = $decision->note->key;
        $this->order->eventIds[] = $event->id;
    }

    public function cancelPending(int $orderId): void
    {
        $this->called('cancelPending', $orderId);
    }

    public function saveTestInvoice(string $invoice): void
    {
        file_put_contents($this->testFile, $invoice);
    }

    public function testInvoice(): string
    {
        return is_file($this->testFile) ? file_get_contents($this->testFile) : '';
    }

    public function log(string $level, string $line): void
    {
        $this->calls[] = "log $level";
    }

    private function called(string $method, int $orderId): void
    {
        same(true, $this->isLocked);
        $this->calls[] = "$method $orderId";
        if ($this->crashAt === $method) {
            $this->crashAt = '';
            throw new \RuntimeException("$method crashed");
        }
    }
}

<?php

declare(strict_types=1);

namespace CaddyEpay;

/** Takes an event for any platform: it verifies, locks, decides, stores and answers. */
final class Receiver
{
    private Settings $settings;
    private OrderStore $store;

    public function __construct(Settings $settings, OrderStore $store)
    {
        $this->settings = $settings;
        $this->store = $store;
    }

    /** Answers the current request. Exit after it. */
    public function serve(): void
    {
        Answer::begin();
        try {
            $this->receive($_SERVER, Event::requestBody(), time());
            Answer::acknowledge();
        } catch (Refusal $refusal) {
            $this->store->log('warning', "An event was refused: {$refusal->getMessage()}");
            Answer::refuse($refusal->getCode(), $refusal->getMessage());
        } catch (\Throwable $error) {
            // A platform's own error handler may answer 200 or a redirect.
            $this->store->log('error', "An event was not stored, and will come again: {$error->getMessage()}");
            Answer::refuse(500, "the event was not stored: see the shop's log");
        }
    }

    /**
     * Returns only when the event is stored and may be acknowledged.
     *
     * @param array<string, mixed> $server $_SERVER
     * @throws Refusal
     */
    public function receive(array $server, string $body, int $now): void
    {
        $event = Event::verified($this->settings, $server, $body, $now);
        if ($this->settings->isCopy()) {
            // Caddy keeps a refused event, so the real shop can still get it.
            throw new Refusal('the shop was set up at another address: confirm the move in its ePay settings', 409);
        }
        if ($event->payment->order === ConnectionTest::ORDER && $event->type === 'payment.canceled') {
            $this->store->saveTestInvoice($event->payment->invoice);
            return;
        }
        $orderId = Reference::orderId($event->payment->order) ?? 0;
        $this->store->locked($orderId, fn () => $this->decideAndStore($orderId, $event));
    }

    /** The owner is told first and the event's id is stored last, so that a crash in between loses neither. */
    private function decideAndStore(int $orderId, Event $event): void
    {
        $order = $orderId === 0 ? null : $this->store->find($orderId, $event->id);
        $decision = Rule::decide($this->settings, $event, $order);
        $isIgnored = $decision->action === Decision::IGNORE;
        if ($decision->alert) {
            $this->store->alert($isIgnored ? 0 : $orderId, $decision, $event);
        }
        if ($isIgnored) {
            $this->store->log('info', $decision->note->in('en'));
            return;
        }
        $this->store->apply($orderId, $decision, $event);
        $this->store->record($orderId, $decision, $event);
        if ($decision->cancelPending) {
            $this->store->cancelPending($orderId);
        }
    }
}

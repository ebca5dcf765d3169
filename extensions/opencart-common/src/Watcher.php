<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\ApiError;
use CaddyEpay\Order;

/** Keeps an order's payment in step with what people and other extensions do to the order. */
final class Watcher extends Service {
	public function statusChanged(int $order_id): void {
		if ($this->shop->config->get(Orders::IN_PASSING)) {
			return;
		}

		$this->withRecord($order_id, function(Record $record): void {
			if ($record->hasMoney() && $this->isInCheckout($record->order_id)) {
				$this->journal->alert($record->order_id, $this->text('text_note_confirmed_again'));
			} elseif ($record->pending) {
				$this->reconcile($record);
			}
		});
	}

	public function deleting(int $order_id): void {
		$this->withRecord($order_id, fn(Record $record) => $this->withdraw($record));
	}

	/** The buyer who took $order_id to ePay has placed $successor_id. Call it before the cart is emptied. */
	public function abandoned(int $order_id, int $successor_id): void {
		$this->withRecord($order_id, function(Record $record) use ($successor_id): void {
			if (!$this->orders->status($record->order_id)) {
				$this->journal->abandon($record, $successor_id);
				$this->withdraw($record);
			} elseif ($record->hasMoney() && (new Visit($this->shop))->hasCartOf($record->order_id)) {
				$text = sprintf($this->text('text_note_ordered_again'), $successor_id);
				$this->journal->alert($record->order_id, $text);
			}
		});
	}

	private function withRecord(int $order_id, callable $work): void {
		// Most orders are not ours, and need no lock.
		if (Record::find($this->shop, $order_id)) {
			$this->orders->locked($order_id, fn() => $work(Record::find($this->shop, $order_id)));
		}
	}

	/** Whether this request is the buyer's. The owner's come through the API, whose session has an order too. */
	private function isInCheckout(int $order_id): bool {
		return (int)($this->shop->session->data['order_id'] ?? 0) === $order_id
			&& strpos($this->shop->parameter('route'), 'api/') !== 0;
	}

	private function withdraw(Record $record): void {
		if ($record->pending) {
			(new Cancellations($this->shop))->cancel($record);
		}
	}

	private function text(string $key): string {
		return $this->shop->texts($this->shop->adminLanguage())[$key];
	}

	private function reconcile(Record $record): void {
		$order = $this->orders->find($record->order_id);

		if (!$order || !$order['order_status_id']) {
			return;
		}

		$now = $this->orders->describe($order, $record);
		$method = $this->shop->methodOf($order);
		$has_other_total = $now->amount !== $record->amount || $now->currency !== $record->currency;

		if ($now->state === Order::CANCELED || $method === '') {
			$this->withdraw($record);
		} elseif ($now->state === Order::OPEN && $has_other_total && $method === 'easypay') {
			try {
				// Caddy withdraws the old code, and the buyer is mailed the new one.
				(new Attempts($this->shop))->start($order, $record);
			} catch (ApiError $error) {
				$this->journal->alert($record->order_id, $this->journal->explain('note_not_started', $error));
			}
		}
	}
}

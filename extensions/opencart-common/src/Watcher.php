<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\ApiError;
use CaddyEpay\Order;

/** Keeps an order's payment in step with what people and other extensions do to the order. */
final class Watcher extends Service {
	public function statusChanged(int $order_id): void {
		if (!$this->shop->config->get(Orders::IN_PASSING)) {
			$this->whilePending($order_id, fn(Record $record) => $this->reconcile($record));
		}
	}

	public function deleting(int $order_id): void {
		$this->whilePending($order_id, fn(Record $record) => (new Attempts($this->shop))->withdraw($record));
	}

	public function abandoned(int $order_id): void {
		if (!$this->orders->status($order_id)) {
			$this->deleting($order_id);
		}
	}

	private function whilePending(int $order_id, callable $work): void {
		// Most orders are not ours, and need no lock.
		if (!Record::find($this->shop, $order_id)) {
			return;
		}

		$this->orders->locked($order_id, function() use ($order_id, $work): void {
			$record = Record::find($this->shop, $order_id);

			if ($record->pending) {
				$work($record);
			}
		});
	}

	private function reconcile(Record $record): void {
		$order = $this->orders->find($record->order_id);

		if (!$order || !$order['order_status_id']) {
			return;
		}

		$now = $this->orders->describe($order, $record);
		$method = $this->shop->methodOf($order);
		$attempts = new Attempts($this->shop);
		$has_other_total = $now->amount !== $record->amount || $now->currency !== $record->currency;

		if ($now->state === Order::CANCELED || $method === '') {
			$attempts->withdraw($record);
		} elseif ($now->state === Order::OPEN && $has_other_total && $method === 'easypay') {
			try {
				// Caddy withdraws the old code, and the buyer is mailed the new one.
				$attempts->start($order, $record);
			} catch (ApiError $error) {
				$this->journal->alert($record->order_id, $attempts->explain('note_not_started', $error));
			}
		}
	}
}

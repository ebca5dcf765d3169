<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Payment;
use CaddyEpay\Reference;

/** What we keep beside an order: its key, and its latest attempt. Change it only under Orders::locked. */
final class Record {
	public const TABLE = 'caddy_epay_order';

	public int $order_id;
	public string $order_key;
	public string $invoice = '';
	public string $amount = '';
	public string $currency = '';
	public string $code = '';
	public int $expires_at = 0;
	/** Whether $invoice can still be paid, as far as the shop has heard. */
	public bool $pending = false;
	/** Whether money has come that did not mark the order paid. */
	public bool $held = false;
	public string $paid_invoice = '';

	/** The key is the order's own, since a copy of the shop goes on to give the same ids to other orders. */
	public function __construct(int $order_id) {
		$this->order_id = $order_id;
		$this->order_key = bin2hex(random_bytes(16));
	}

	public static function find(Shop $shop, int $order_id): ?self {
		$rows = $shop->select(self::TABLE, "`order_id` = $order_id");

		if (!$rows) {
			return null;
		}

		$record = new self($order_id);

		foreach (get_object_vars($record) as $column => $blank) {
			settype($rows[0][$column], gettype($blank));
			$record->{$column} = $rows[0][$column];
		}

		return $record;
	}

	public function save(Shop $shop): void {
		$flags = ['pending' => (int)$this->pending, 'held' => (int)$this->held];

		$shop->store(self::TABLE, $flags + get_object_vars($this));
	}

	public function follow(Payment $payment): void {
		$this->invoice = $payment->invoice;
		$this->amount = $payment->amount;
		$this->currency = $payment->currency;
		$this->code = $payment->code;
		$this->expires_at = $payment->expiresAt;
		$this->pending = true;
	}

	public function reference(): string {
		return Reference::make($this->order_id, $this->order_key);
	}

	/** Opens the order's result page, for a buyer who comes back without a session. */
	public function token(): string {
		return substr(hash_hmac('sha256', 'result', $this->order_key), 0, 32);
	}

	public function hasMoney(): bool {
		return $this->paid_invoice !== '' || $this->held;
	}

	public function hasLiveCode(): bool {
		return $this->pending && $this->code !== '' && $this->expires_at > time();
	}

	/** @return array<string, string> The values for the library's messages. */
	public function facts(): array {
		return [
			'invoice'  => $this->invoice,
			'amount'   => "$this->amount $this->currency",
			'code'     => $this->code,
			'deadline' => Payment::deadline($this->expires_at),
		];
	}
}

<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\ApiError;
use CaddyEpay\Message;
use CaddyEpay\Money;
use CaddyEpay\Payment;

/** Starts an order's payments at Caddy. Call it under Orders::locked. */
final class Attempts extends Service {
	/**
	 * An order with a code is confirmed at once. Any other keeps no status until it is paid, as is OpenCart's way.
	 *
	 * @throws ApiError
	 */
	public function start(array $order, Record $record): Payment {
		$method = $this->shop->methodOf($order);
		$language = $this->shop->languageCode((int)$order['language_id']);
		$description = $this->shop->texts($language)['text_description'];

		// Stored first, so that the order is found for a payment whose answer gets lost.
		$record->save($this->shop);

		$payment = $this->options->client()->start([
			'order'       => $record->reference(),
			'method'      => $method,
			'amount'      => Money::format($this->orders->total($order)),
			'currency'    => $order['currency_code'],
			'description' => sprintf($description, $record->order_id, Shop::unescape($order['store_name'])),
			'language'    => Message::language($language),
			'expires_in'  => $this->options->lifetimeSeconds($method),
			'return_url'  => Result::link($this->shop, $record),
			'cancel_url'  => Result::link($this->shop, $record, ['left' => 1]),
		]);

		if ($payment->status !== 'pending') {
			return $payment;
		}

		$record->follow($payment);
		$record->save($this->shop);

		// Caddy has replaced the earlier attempts, and a retry would cancel this one.
		(new Cancellations($this->shop))->forget($record);

		if ($record->code !== '') {
			$status_id = (int)$order['order_status_id'] ?: $this->options->number('awaiting_status_id');
			$this->orders->changeStatus($record->order_id, $status_id, $this->instructions($record, $language));
		}

		$note = new Message($record->code === '' ? 'note_started' : 'note_code', $record->facts());
		$this->journal->note($record->order_id, $this->journal->say($note));

		return $payment;
	}

	private function instructions(Record $record, string $language): string {
		return implode("\n", array_filter([
			(new Message('buyer_code'))->in($language) . ": $record->code",
			(new Message('buyer_code_deadline', $record->facts()))->in($language),
			(new Message('buyer_code_where'))->in($language),
			$this->options->warning($language),
		]));
	}
}

<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\ApiError;
use CaddyEpay\Client;
use CaddyEpay\Curl;
use CaddyEpay\Order;

/**
 * Cancels an order's payments at Caddy, and tries again later if that fails.
 *
 * OpenCart 3 has no scheduler, and few owners set up that of OpenCart 4. So the retries are made while pages are drawn.
 */
final class Cancellations extends Service {
	/** A row for each order whose cancel has failed. */
	public const TABLE = 'caddy_epay_cancel';

	/** The wait doubles after each failure, up to the longest. */
	private const FIRST_WAIT_SECONDS = 15;
	private const LONGEST_WAIT_SECONDS = 900;

	/** Somebody is waiting for the page during a retry. */
	private const RETRY_TIMEOUT_SECONDS = 2;

	/** Cancels whatever of the order can still be paid, or alerts the owner. Call it under Orders::locked. */
	public function cancel(Record $record): void {
		try {
			$this->cancelWith($this->options->client(), $record);
		} catch (ApiError $error) {
			if (!$this->shop->select(self::TABLE, "`order_id` = $record->order_id")) {
				$this->retryLater($record);
				$text = $this->journal->explain('note_not_canceled', $error);
				$this->journal->note($record->order_id, $text, self::alertId($record), true);
			}
		}
	}

	public function retryLater(Record $record): void {
		$due_at = time() + self::FIRST_WAIT_SECONDS;
		$this->shop->store(self::TABLE, ['order_id' => $record->order_id, 'failures' => 1, 'due_at' => $due_at]);
	}

	/** Call it when the order's earlier payments need no cancel any more. */
	public function forget(Record $record): void {
		$this->shop->delete(self::TABLE, "`order_id` = $record->order_id");
		$this->journal->dismissEvent(self::alertId($record));
	}

	/** Makes one retry, if any is due. */
	public function retryNext(): void {
		$row = $this->shop->select(self::TABLE, '`due_at` <= ' . time() . ' ORDER BY `due_at` LIMIT 1')[0] ?? null;

		if ($row && $this->claim($row)) {
			$order_id = (int)$row['order_id'];
			$this->orders->locked($order_id, fn() => $this->retry(Record::find($this->shop, $order_id)));
		}
	}

	private static function alertId(Record $record): string {
		return "not_canceled_{$record->reference()}";
	}

	/** Sets the time of the next retry before this one is made, so that only one of several visitors waits for it. */
	private function claim(array $row): bool {
		$wait_seconds = min(self::FIRST_WAIT_SECONDS * 2 ** (int)$row['failures'], self::LONGEST_WAIT_SECONDS);
		$this->shop->db->query(sprintf(
			'UPDATE `%s` SET `failures` = `failures` + 1, `due_at` = %d WHERE `order_id` = %d AND `failures` = %d',
			DB_PREFIX . self::TABLE,
			time() + $wait_seconds,
			$row['order_id'],
			$row['failures']
		));

		return $this->shop->db->countAffected() === 1;
	}

	private function retry(Record $record): void {
		if (!$this->shop->select(self::TABLE, "`order_id` = $record->order_id") || $this->isToBePaid($record)) {
			$this->forget($record);

			return;
		}

		try {
			$this->cancelWith(new Client($this->options->connection(), new Curl(self::RETRY_TIMEOUT_SECONDS)), $record);
			$this->journal->log("#$record->order_id The payment is canceled now.");
		} catch (ApiError $error) {
			$this->journal->log("#$record->order_id The payment is still not canceled. {$error->getMessage()}");

			// After its deadline, nobody can pay it anyway.
			if ($record->expires_at < time()) {
				$this->forget($record);
			}
		}
	}

	/** The owner may have reopened the order since the cancel failed. */
	private function isToBePaid(Record $record): bool {
		$order = $this->orders->find($record->order_id);

		if (!$order || $record->hasMoney() || $this->shop->methodOf($order) === '') {
			return false;
		}

		if (!$order['order_status_id']) {
			return !$this->journal->isAbandoned($record);
		}

		return $this->orders->state($order, $record) !== Order::CANCELED;
	}

	/** @throws ApiError */
	private function cancelWith(Client $client, Record $record): void {
		$client->cancelPending($record->reference());
		$record->pending = false;
		$record->save($this->shop);
		$this->forget($record);
	}
}

<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\ApiError;
use CaddyEpay\Message;

/**
 * Tells the owner what happened: in an order's notes, in the log, and for an alert by e-mail and a banner too.
 *
 * Notes have a table of their own, as OpenCart hides the history that an order got while it had no status.
 */
final class Journal {
	public const TABLE = 'caddy_epay_note';

	private const MAX_LOG_BYTES = 1048576;
	private const MAX_TEXT_LENGTH = 2000;

	private Shop $shop;

	public function __construct(Shop $shop) {
		$this->shop = $shop;
	}

	public function say(Message $message): string {
		return $message->in($this->shop->adminLanguage());
	}

	/** The library's sentence $key, with the cause of a failed call. */
	public function explain(string $key, ApiError $error): string {
		return $this->say(new Message($key, ['detail' => $this->say($error->advice)]));
	}

	/** $order_id is 0 for a note about no order. Once it is stored, the event $event_id counts as handled. */
	public function note(int $order_id, string $text, string $event_id = '', bool $is_alert = false): void {
		$this->addToHistory($order_id, $text);
		$this->store($order_id, $text, $event_id, $is_alert);
	}

	/** Alerts once, before the event changes the order. The event does not count as handled yet. */
	public function alertForEvent(int $order_id, string $text, string $event_id): void {
		if (!$this->hasHandled($event_id) && !$this->hasHandled("alert_$event_id")) {
			$this->store($order_id, $text, "alert_$event_id", true);
		}
	}

	/** Notes an event after it has changed the order. Its alert becomes that note, so that the text stands once. */
	public function noteForEvent(int $order_id, string $text, string $event_id): void {
		$this->addToHistory($order_id, $text);
		$is_same_alert = "`order_id` = $order_id AND `event_id` = " . $this->shop->quote("alert_$event_id");

		if ($this->shop->select(self::TABLE, $is_same_alert)) {
			$this->update('`event_id` = ' . $this->shop->quote($event_id), $is_same_alert);
		} else {
			$this->store($order_id, $text, $event_id, false);
		}
	}

	public function alert(int $order_id, string $text): void {
		$this->note($order_id, $text, '', true);
	}

	/** Notes that the buyer left an order unpaid for another one, which makes its payment an alert. */
	public function abandon(Record $record, int $successor_id): void {
		if (!$this->isAbandoned($record)) {
			$text = sprintf($this->shop->texts($this->shop->adminLanguage())['text_note_abandoned'], $successor_id);
			$this->note($record->order_id, $text, "abandoned_{$record->reference()}");
		}
	}

	public function isAbandoned(Record $record): bool {
		return $this->hasHandled("abandoned_{$record->reference()}");
	}

	public function hasHandled(string $event_id): bool {
		return (bool)$this->shop->select(self::TABLE, '`event_id` = ' . $this->shop->quote($event_id) . ' LIMIT 1');
	}

	/** @return list<array<string, string>> */
	public function notes(int $order_id): array {
		return $this->shop->select(self::TABLE, "`order_id` = $order_id ORDER BY `note_id` DESC LIMIT 100");
	}

	/** @return list<array<string, string>> The oldest ones; more appear as these are dismissed. */
	public function alerts(): array {
		return $this->shop->select(self::TABLE, '`alert` = 1 ORDER BY `note_id` LIMIT 20');
	}

	public function dismiss(int $note_id): void {
		$this->update('`alert` = 0', "`note_id` = $note_id");
	}

	/** Takes down the banner of a problem that has gone by itself. */
	public function dismissEvent(string $event_id): void {
		$this->update('`alert` = 0', '`event_id` = ' . $this->shop->quote($event_id));
	}

	public function log(string $text): void {
		if (!Options::saved($this->shop)->number('log') || !is_writable(DIR_LOGS)) {
			return;
		}

		// Anyone can make a line by posting to the event address.
		if (is_file($this->logFile()) && filesize($this->logFile()) > self::MAX_LOG_BYTES) {
			rename($this->logFile(), DIR_LOGS . Shop::CODE . '.old.log');
		}

		$line = date('Y-m-d H:i:s') . ' - ' . preg_replace('/[\x00-\x1f]+/', ' ', $text) . "\n";
		file_put_contents($this->logFile(), $line, FILE_APPEND | LOCK_EX);
	}

	/** The last lines, newest first. */
	public function logTail(): string {
		return is_file($this->logFile()) ? implode('', array_reverse(array_slice(file($this->logFile()), -100))) : '';
	}

	/** Not through the order model, whose listeners would send an order's gift vouchers again for each note. */
	private function addToHistory(int $order_id, string $text): void {
		$status_id = (new Orders($this->shop))->status($order_id);

		if ($status_id) {
			$this->shop->store('order_history', [
				'order_id'        => $order_id,
				'order_status_id' => $status_id,
				'comment'         => Shop::escape(mb_substr($text, 0, self::MAX_TEXT_LENGTH)),
				'date_added'      => $this->now(),
			]);
		}
	}

	private function store(int $order_id, string $text, string $event_id, bool $is_alert): void {
		$text = mb_substr($text, 0, self::MAX_TEXT_LENGTH);
		$this->shop->store(self::TABLE, [
			'order_id'   => $order_id,
			'text'       => $text,
			'event_id'   => $event_id,
			'alert'      => (int)$is_alert,
			'date_added' => $this->now(),
		]);
		$this->log($order_id ? "#$order_id $text" : $text);

		if ($is_alert) {
			$this->mail($order_id ? "#$order_id: $text" : $text);
		}
	}

	private function update(string $assignment, string $condition): void {
		$this->shop->db->query('UPDATE `' . DB_PREFIX . self::TABLE . "` SET $assignment WHERE $condition");
	}

	/** The database's time, as OpenCart's own history has it. */
	private function now(): string {
		return $this->shop->db->query('SELECT NOW() AS `now`')->row['now'];
	}

	private function logFile(): string {
		return DIR_LOGS . Shop::CODE . '.log';
	}

	/** The banner stays until it is dismissed, so a failure here loses nothing. */
	private function mail(string $text): void {
		$owner = (string)$this->shop->config->get('config_email');
		$others = array_map('trim', explode(',', (string)$this->shop->config->get('config_mail_alert_email')));

		foreach (array_unique(array_filter([$owner, ...$others])) as $recipient) {
			try {
				$mail = $this->shop->newMail();

				if (!$mail) {
					return;
				}

				$mail->setTo($recipient);
				$mail->setFrom($owner);
				$mail->setSender(Shop::unescape((string)$this->shop->config->get('config_name')));
				$mail->setSubject($this->say(new Message('alert_subject')));
				$mail->setText($text);
				$mail->send();
			} catch (\Throwable $error) {
				$this->log("The alert could not be mailed: {$error->getMessage()}");
			}
		}
	}
}

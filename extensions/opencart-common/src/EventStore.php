<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Decision;
use CaddyEpay\Event;
use CaddyEpay\Message;
use CaddyEpay\Order;
use CaddyEpay\OrderStore;

/** Does to OpenCart's orders what the library decides for an event. It works while the extension is disabled too. */
final class EventStore extends Service implements OrderStore {
	/** The name of a stored value. */
	private const TEST_INVOICE = 'test_invoice';

	public function locked(int $order_id, callable $work): void {
		$this->orders->locked($order_id, $work);
	}

	public function find(int $order_id, string $event_id): ?Order {
		$order = $this->orders->find($order_id);
		$record = Record::find($this->shop, $order_id);

		if (!$order || !$record) {
			return null;
		}

		$described = $this->orders->describe($order, $record);
		$described->eventIds = $this->journal->hasHandled($event_id) ? [$event_id] : [];
		$described->abandoned = $this->journal->isAbandoned($record);

		return $described;
	}

	public function alert(int $order_id, Decision $decision, Event $event): void {
		$this->journal->alertForEvent($order_id, $this->journal->say($decision->note), $event->id);
	}

	public function apply(int $order_id, Decision $decision, Event $event): void {
		$order = $this->orders->find($order_id);
		$record = Record::find($this->shop, $order_id);
		$language = $this->shop->languageCode((int)$order['language_id']);
		$is_confirmed = (bool)$order['order_status_id'];

		if ($decision->action === Decision::PAY) {
			$this->pay($order, (new Message('buyer_paid'))->in($language));
			$record->paid_invoice = $event->payment->invoice;
		} elseif ($decision->action === Decision::HOLD) {
			$this->move($record, 'review', (new Message('buyer_held'))->in($language));
			$record->held = true;
		} elseif ($decision->action !== Decision::NOTE && $is_confirmed) {
			// A first status would mail an order confirmation to a buyer who has only given up.
			$status = $decision->action === Decision::FAIL ? 'failed' : 'canceled';
			$this->move($record, $status, $this->shop->texts($language)['text_canceled']);
		}

		if ($event->payment->invoice === $record->invoice) {
			$record->pending = false;
		}

		$record->save($this->shop);
	}

	public function record(int $order_id, Decision $decision, Event $event): void {
		$this->journal->noteForEvent($order_id, $this->journal->say($decision->note), $event->id);
	}

	public function cancelPending(int $order_id): void {
		(new Cancellations($this->shop))->cancel(Record::find($this->shop, $order_id));
	}

	public function saveTestInvoice(string $invoice): void {
		$this->shop->storeValue(self::TEST_INVOICE, $invoice);
	}

	public function testInvoice(): string {
		return $this->shop->reloadValue(self::TEST_INVOICE);
	}

	public function log(string $level, string $line): void {
		// Our own log may be switched off.
		if ($level === 'error') {
			$this->shop->log->write("ePay: $line");
		}

		$this->journal->log($line);
	}

	private function pay(array $order, string $comment): void {
		$order_id = (int)$order['order_id'];
		$texts = $this->shop->texts($this->shop->adminLanguage());
		$status_id = $this->options->number('paid_status_id');
		$this->orders->changeStatus($order_id, $status_id, $comment);

		// A fraud check or a spent coupon can put another status in its place.
		if ($this->orders->status($order_id) !== $status_id) {
			$this->journal->alert($order_id, $texts['text_note_diverted']);
		}

		// OpenCart 4 rewrites the order when the buyer picks, say, cash on delivery with ePay still open in a tab.
		if ($this->shop->methodOf($order) === '') {
			$this->journal->alert($order_id, $texts['text_note_other_method']);
		}
	}

	private function move(Record $record, string $status, string $comment): void {
		$this->orders->changeStatus($record->order_id, $this->options->number("{$status}_status_id"), $comment);
	}
}

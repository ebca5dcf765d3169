<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Answer;
use CaddyEpay\Decision;
use CaddyEpay\Event;
use CaddyEpay\Message;
use CaddyEpay\Reference;
use CaddyEpay\Refusal;
use CaddyEpay\Rule;

/** Takes Caddy's events, and does what the library's rule decides. It works while the extension is disabled too. */
final class Webhook extends Service {
	/** Exit after it. */
	public function serve(): void {
		Answer::begin();

		try {
			$event = Event::verified($this->options->connection(), $_SERVER, Event::requestBody(), time());
			(new Installer($this->shop))->upgrade();
			$order_id = (int)Reference::orderId($event->payment->order);
			$this->orders->locked($order_id, fn() => $this->handle($event, $order_id));
			Answer::acknowledge();
		} catch (Refusal $refusal) {
			$this->journal->log("An event was refused: {$refusal->getMessage()}");
			Answer::refuse($refusal->getCode(), $refusal->getMessage());
		} catch (\Throwable $error) {
			// OpenCart's own handler would answer 200 or a redirect.
			$this->shop->log->write("ePay: an event failed, and will come again: {$error->getMessage()}");
			$this->journal->log("An event failed, and will come again: {$error->getMessage()}");
			Answer::refuse(500, "the shop could not store the event: see OpenCart's error log");
		}
	}

	private function handle(Event $event, int $order_id): void {
		$order = $this->orders->find($order_id);
		$record = Record::find($this->shop, $order_id);
		$is_repeat = $this->journal->hasHandled($event->id);
		$described = null;

		if ($order && $record) {
			$described = $this->orders->describe($order, $record);
			$described->eventIds = $is_repeat ? [$event->id] : [];
			$described->abandoned = $this->journal->isAbandoned($record);
		}

		$decision = Rule::decide($this->options->connection(), $event, $described);
		$note = $this->journal->say($decision->note);

		if ($decision->action !== Decision::IGNORE) {
			$this->apply($decision, $event, $order, $record);
			$this->journal->note($order_id, $note, $event->id, $decision->alert);
		} elseif ($decision->alert && !$is_repeat) {
			$this->journal->note(0, $note, $event->id, true);
		} else {
			$this->journal->log($note);
		}
	}

	private function apply(Decision $decision, Event $event, array $order, Record $record): void {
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

		if ($decision->cancelPending) {
			(new Cancellations($this->shop))->cancel($record);
		}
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

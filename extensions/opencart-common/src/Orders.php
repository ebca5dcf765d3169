<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Order;

/** Reads and changes OpenCart's orders. An order here is a row of its table. */
final class Orders {
	/** Set in the config while a status changes that is no person's decision, so that Watcher lets it be. */
	public const IN_PASSING = 'caddy_epay_in_passing';

	/** In the config while we change a status: its comment for the buyer, as HTML. */
	public const COMMENT = 'caddy_epay_comment';

	private Shop $shop;
	private Options $options;

	public function __construct(Shop $shop) {
		$this->shop = $shop;
		$this->options = Options::saved($shop);
	}

	/**
	 * Runs $work while no other request works on the order's payments. OpenCart 3's tables have no transactions.
	 *
	 * @return mixed What $work returns.
	 */
	public function locked(int $order_id, callable $work) {
		return $this->shop->locked((string)$order_id, $work);
	}

	public function find(int $order_id): ?array {
		return $this->shop->select('order', "`order_id` = $order_id")[0] ?? null;
	}

	/** 0 until the order is confirmed. Only the Missing Orders filter lists such an order. */
	public function status(int $order_id): int {
		return (int)($this->find($order_id)['order_status_id'] ?? 0);
	}

	/** The total in the order's currency, rounded as the buyer saw it. */
	public function total(array $order): float {
		$currency = $this->shop->select('currency', '`code` = ' . $this->shop->quote($order['currency_code']));
		$places = (int)($currency[0]['decimal_place'] ?? 2);

		return round((float)$order['total'] * (float)$order['currency_value'], $places);
	}

	/** The order as the library's rule needs it. */
	public function describe(array $order, Record $record): Order {
		$state = $this->state($order, $record);
		$described = new Order($record->reference(), $state, $this->total($order), $order['currency_code']);
		$described->invoice = $this->shop->methodOf($order) === '' ? '' : $record->invoice;
		$described->paidInvoice = $record->paid_invoice;

		return $described;
	}

	public function state(array $order, Record $record): string {
		$status_id = (int)$order['order_status_id'];

		if ($record->paid_invoice !== '') {
			return Order::PAID;
		}

		if ($this->options->closes($status_id)) {
			return Order::CANCELED;
		}

		// A new store counts Pending among its processing statuses, which is what reserves a code's stock.
		$is_waiting = $status_id === $this->options->number('review_status_id')
			|| ($status_id === $this->options->number('awaiting_status_id') && $this->shop->methodOf($order) !== '');
		$under_way = array_merge(
			[$this->options->number('paid_status_id')],
			(array)$this->shop->config->get('config_processing_status'),
			(array)$this->shop->config->get('config_complete_status')
		);

		if (!$is_waiting && in_array($status_id, array_map('intval', $under_way), true)) {
			return Order::PAID;
		}

		return $record->held ? Order::HELD : Order::OPEN;
	}

	/** Changes the status through OpenCart, which moves the stock and mails $comment to the buyer. */
	public function changeStatus(int $order_id, int $status_id, string $comment): void {
		try {
			$this->addHistory($order_id, $status_id, $comment);
		} catch (\Throwable $error) {
			if ($this->status($order_id) !== $status_id) {
				$this->stopMailOrThrow($error);
				$this->addHistory($order_id, $status_id, $comment);
			}

			$text = $this->shop->texts($this->shop->adminLanguage())['text_note_history_error'];
			(new Journal($this->shop))->alert($order_id, sprintf($text, $error->getMessage()));
		}
	}

	private function addHistory(int $order_id, int $status_id, string $comment): void {
		$this->shop->config->set(self::IN_PASSING, true);
		$this->shop->config->set(self::COMMENT, Shop::escape($comment));

		try {
			$model = $this->shop->model('checkout/order');
			$model->{$this->shop->historyMethod()}($order_id, $status_id, Shop::escape($comment), true);
		} finally {
			$this->shop->config->set(self::IN_PASSING, false);
			$this->shop->config->set(self::COMMENT, '');
		}
	}

	/** OpenCart mails before it changes anything, so a broken mail server would keep a paid order unpaid. */
	private function stopMailOrThrow(\Throwable $error): void {
		if (!preg_grep('/Controller\\\\?Mail\\\\?Order$/', array_column($error->getTrace(), 'class'))) {
			throw $error;
		}

		$trigger = $this->shop->modelEvent('checkout/order', $this->shop->historyMethod()) . '/before';
		$this->shop->event->unregister($trigger, 'mail/order');
		$this->shop->event->unregister($trigger, $this->shop->action('mail/order', 'alert'));
	}
}

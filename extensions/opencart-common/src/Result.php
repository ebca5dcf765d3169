<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Message;
use CaddyEpay\Order;

/**
 * What the buyer sees after ePay. It reads the shop's own tables, since coming here proves nothing.
 *
 * A placed order goes on to OpenCart's success page, which empties the cart and is where shops count their sales.
 */
final class Result extends Service {
	/** In the session: the order that the success page is about. */
	private const SHOWN = 'caddy_epay_shown';
	private const PLACED = ['paid', 'code', 'held'];

	public static function link(Shop $shop, Record $record, array $query = []): string {
		$query += ['order_id' => $record->order_id, 'key' => $record->token()];

		return $shop->link($shop->route('result'), $query);
	}

	public function serve(): void {
		$record = Record::find($this->shop, (int)$this->shop->parameter('order_id'));

		if (!$record || !hash_equals($record->token(), $this->shop->parameter('key'))) {
			$this->shop->load->controller('error/not_found');

			return;
		}

		$outcome = $this->outcome($record);
		$session = $this->shop->session;

		if (in_array($outcome, self::PLACED, true) && (new Visit($this->shop))->hasCartOf($record->order_id)) {
			$session->data['order_id'] = $record->order_id;
			$this->shop->response->redirect($this->shop->link('checkout/success'));
		}

		// OpenCart 4 would go on using a confirmed order for the next checkout, without updating it.
		if ((int)($session->data['order_id'] ?? 0) === $record->order_id && $this->orders->status($record->order_id)) {
			unset($session->data['order_id']);
		}

		$data = $this->content($record, $outcome);
		$data['continue'] = Shop::escape($this->shop->link('common/home'));
		$data['breadcrumbs'] = [['text' => $this->shop->language->get('text_home'), 'href' => $data['continue']]];
		$this->shop->document->setTitle($data['heading_title']);

		foreach (['column_left', 'column_right', 'content_top', 'content_bottom', 'footer', 'header'] as $part) {
			$data[$part] = $this->shop->load->controller("common/$part");
		}

		$this->shop->response->addHeader('Cache-Control: no-store');
		$this->shop->response->setOutput($this->shop->load->view('common/success', $data));
	}

	/** The success page would empty the cart and say that the order is placed, whether it is or not. */
	public function guardSuccess(): void {
		$session = $this->shop->session;

		if (!isset($session->data['order_id'])) {
			return;
		}

		unset($session->data[self::SHOWN]);
		$order = $this->orders->find((int)$session->data['order_id']);
		$record = Record::find($this->shop, (int)$session->data['order_id']);
		$is_ours = $order && $this->shop->methodOf($order) !== '';

		if ($is_ours && !$order['order_status_id']) {
			$this->shop->response->redirect(
				$record ? self::link($this->shop, $record) : $this->shop->link('checkout/checkout')
			);
		}

		if ($is_ours && $record) {
			$session->data[self::SHOWN] = $record->order_id;
		}

		$visit = new Visit($this->shop);

		// The purchase is made by another order, so an invoice still open in some tab would pay for it again.
		if ($visit->orderId() !== (int)$session->data['order_id']) {
			(new Watcher($this->shop))->abandoned($visit->orderId(), (int)$session->data['order_id']);
		}

		$visit->forget();
	}

	public function amendSuccess(array &$data): void {
		$order_id = (int)($this->shop->session->data[self::SHOWN] ?? 0);
		$record = $this->shop->parameter('route') === 'checkout/success' ? Record::find($this->shop, $order_id) : null;

		if (!$record) {
			return;
		}

		$outcome = $this->outcome($record);
		$content = $this->content($record, $outcome);
		$content['text_message'] .= $outcome === 'paid' ? $data['text_message'] ?? '' : '';
		$data = $content + $data;
	}

	private function outcome(Record $record): string {
		$order = $this->orders->find($record->order_id);
		$state = $order ? $this->orders->state($order, $record) : Order::CANCELED;

		if ($record->paid_invoice !== '') {
			return 'paid';
		}

		if ($state === Order::HELD) {
			return 'held';
		}

		if ($state !== Order::CANCELED && $record->hasLiveCode()) {
			return 'code';
		}

		if ($state !== Order::OPEN) {
			return $state === Order::CANCELED ? 'canceled' : 'in_hand';
		}

		return $record->pending && !$this->shop->parameter('left') ? 'awaiting' : 'turned_back';
	}

	/** @return array{heading_title: string, text_message: string} */
	private function content(Record $record, string $outcome): array {
		$language = $this->shop->language();
		$texts = $this->shop->texts();
		$say = fn(string $key): string => (new Message("buyer_$key", $record->facts()))->in($language);

		return [
			'heading_title' => sprintf($texts["heading_$outcome"], $record->order_id),
			'text_message'  => $this->shop->render('result', [
				'outcome'  => $outcome,
				'message'  => $texts["text_$outcome"] ?? $say($outcome),
				'code'     => $record->code,
				'deadline' => $say('code_deadline'),
				'where'    => $say('code_where'),
				'warning'  => $this->options->warning($language),
				'checkout' => $this->shop->link('checkout/checkout'),
				'refresh'  => self::link($this->shop, $record),
			]),
		];
	}
}

<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Message;

/** What the owner sees outside the settings: an order's ePay tab, and the banner with whatever needs attention. */
final class OrderPanels extends Service {
	/** Not OpenCart's own payment tab, which goes when the buyer turns to another method. */
	public function addTab(array &$data): void {
		$record = Record::find($this->shop, (int)($data['order_id'] ?? 0));

		if (!$record) {
			return;
		}

		$code = new Message('note_code', $record->facts());
		$data['tabs'][] = [
			'code'    => Shop::CODE,
			'title'   => $this->shop->texts()['heading_title'],
			'content' => $this->shop->render('order', [
				'reference'    => $record->reference(),
				'paid_invoice' => $record->paid_invoice,
				'code'         => $record->hasLiveCode() ? $code->in($this->shop->language()) : '',
				'notes'        => $this->journal->notes($record->order_id),
			]),
		];
	}

	public function addBanner(string &$page): void {
		if (!$this->shop->user->hasPermission('access', 'sale/order')) {
			return;
		}

		$alerts = [];

		foreach ($this->journal->alerts() as $alert) {
			$alerts[] = $alert + [
				'order'   => $this->shop->link($this->shop->action('sale/order', 'info'), [
					'order_id' => $alert['order_id'],
				]),
				'dismiss' => $this->shop->link($this->shop->route('dismiss'), ['note_id' => $alert['note_id']]),
			];
		}

		$warning = $this->options->number('status') ? $this->options->warning($this->shop->language()) : '';
		$content = '<div id="content">';
		$at = strpos($page, $content);
		$data = ['alerts' => $alerts, 'warning' => $warning, 'problems' => (new Monitor($this->shop))->problems()];

		if (array_filter($data) && $at !== false) {
			$data['may_dismiss'] = $this->mayDismiss();
			$page = substr_replace($page, $this->shop->render('banner', $data), $at + strlen($content), 0);
		}
	}

	public function dismiss(): void {
		if ($this->shop->isPost() && $this->mayDismiss()) {
			$this->journal->dismiss((int)$this->shop->parameter('note_id'));
		}

		$this->shop->response->redirect($this->shop->link('sale/order'));
	}

	private function mayDismiss(): bool {
		return $this->shop->user->hasPermission('modify', $this->shop->path());
	}
}

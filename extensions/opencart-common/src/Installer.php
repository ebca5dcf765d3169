<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Settings;

/** Sets up the tables, events and review status. The tables outlive an uninstall, as a payment may still come. */
final class Installer {
	private const TABLES = [
		Record::TABLE  => '
			`order_id` int NOT NULL PRIMARY KEY,
			`order_key` char(32) NOT NULL,
			`invoice` varchar(40) NOT NULL,
			`amount` varchar(16) NOT NULL,
			`currency` varchar(3) NOT NULL,
			`code` varchar(32) NOT NULL,
			`expires_at` bigint NOT NULL,
			`pending` tinyint NOT NULL,
			`held` tinyint NOT NULL,
			`paid_invoice` varchar(40) NOT NULL',
		Journal::TABLE => '
			`note_id` int NOT NULL AUTO_INCREMENT PRIMARY KEY,
			`order_id` int NOT NULL,
			`event_id` varchar(128) NOT NULL,
			`text` text NOT NULL,
			`alert` tinyint NOT NULL,
			`date_added` datetime NOT NULL,
			KEY (`order_id`),
			KEY (`event_id`),
			KEY (`alert`)',
	];

	private Shop $shop;

	public function __construct(Shop $shop) {
		$this->shop = $shop;
	}

	public function install(): void {
		if (!$this->isAllowed()) {
			return;
		}

		foreach (self::TABLES as $table => $columns) {
			$this->shop->db->query(
				'CREATE TABLE IF NOT EXISTS `' . DB_PREFIX . "$table` ($columns) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4"
			);
		}

		$this->uninstall();

		foreach ($this->events() as $trigger => $handler) {
			$this->shop->addEvent($trigger, $handler);
		}

		$options = Options::saved($this->shop);
		$options->values['address'] = $options->values['address'] ?: Settings::origin($this->shop->storefront());
		$options->values['address'] = $options->connection()->address;
		$options->values['review_status_id'] = $options->values['review_status_id'] ?: (string)$this->reviewStatus();
		$options->save($this->shop);
	}

	public function uninstall(): void {
		if ($this->isAllowed()) {
			$this->shop->model('setting/event')->deleteEventByCode(Shop::CODE);
		}
	}

	/** Both are routes too, open to whoever may only look at the settings. */
	public function isAllowed(): bool {
		return $this->shop->user->hasPermission('modify', 'extension/payment')
			|| $this->shop->user->hasPermission('modify', 'extension/extension/payment');
	}

	/** @return array<string, string> The controller's method for each of OpenCart's events. */
	private function events(): array {
		$order = fn(string $method): string => 'catalog/model/' . $this->shop->action('checkout/order', $method);

		return $this->shop->ownEvents() + [
			'catalog/controller/checkout/success/before'    => 'beforeSuccess',
			'catalog/view/common/success/before'            => 'beforeSuccessView',
			$order($this->shop->historyMethod()) . '/after' => 'afterHistory',
			$order('editOrder') . '/before'                 => 'beforeEdit',
			$order('editOrder') . '/after'                  => 'afterEdit',
			$order('deleteOrder') . '/before'               => 'beforeDelete',
			'admin/view/sale/order_info/before'             => 'beforeOrderView',
			'admin/view/sale/order_info/after'              => 'afterView',
			'admin/view/common/dashboard/after'             => 'afterView',
		];
	}

	/** None of OpenCart's statuses says that money has come and the order must not be shipped yet. */
	private function reviewStatus(): int {
		$names = [];

		foreach ($this->shop->select('language', 'TRUE') as $language) {
			$name = $this->shop->texts($language['code'])['text_review_status'];
			$existing = $this->shop->select('order_status', '`name` = ' . $this->shop->quote($name));

			if ($existing) {
				return (int)$existing[0]['order_status_id'];
			}

			$names[(int)$language['language_id']] = ['name' => $name];
		}

		return (int)$this->shop->model('localisation/order_status')->addOrderStatus(['order_status' => $names]);
	}
}

<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Settings;

/**
 * Sets up the tables, events and review status.
 *
 * The tables and a copy of the settings outlive an uninstall: a payment may still come, and OpenCart 4 can upgrade an
 * extension only by uninstalling it.
 */
final class Installer {
	/** Raise it with each change to the tables or events. */
	private const REVISION = 3;

	/** Names of stored values: what the tables and events were set up for, and the settings while uninstalled. */
	private const SET_UP_FOR = 'set_up_for';
	private const KEPT_SETTINGS = 'kept_settings';

	private const TABLES = [
		Record::TABLE => '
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
		Cancellations::TABLE => '
			`order_id` int NOT NULL PRIMARY KEY,
			`failures` int NOT NULL,
			`due_at` bigint NOT NULL',
	];

	private Shop $shop;

	public function __construct(Shop $shop) {
		$this->shop = $shop;
	}

	public function install(): void {
		if (!$this->isAllowed()) {
			return;
		}

		$this->setUp();

		$kept = Options::exist($this->shop) ? null : json_decode($this->shop->storedValue(self::KEPT_SETTINGS), true);
		$options = $kept ? new Options($this->shop, $kept) : Options::saved($this->shop);
		$options->values['address'] = $options->values['address'] ?: Settings::origin($this->shop->storefront());
		$options->values['address'] = $options->connection()->address;
		$options->values['review_status_id'] = $options->values['review_status_id'] ?: (string)$this->reviewStatus();
		$options->save();
		$this->shop->storeValue(self::KEPT_SETTINGS, '');
	}

	/** OpenCart has deleted the settings by now, but this request had loaded them before. */
	public function uninstall(): void {
		if (!$this->isAllowed()) {
			return;
		}

		if (Options::exist($this->shop)) {
			$values = Options::saved($this->shop)->values;
			$this->shop->storeValue(self::KEPT_SETTINGS, json_encode($values, JSON_THROW_ON_ERROR));
		}

		$this->removeEvents();
	}

	/** Catches up after our files or OpenCart's were replaced, which OpenCart does not tell an extension. */
	public function upgrade(): void {
		$is_current = $this->shop->storedValue(self::SET_UP_FOR) === $this->target();

		if (!$is_current && Options::exist($this->shop) && $this->shop->isSupported()) {
			$this->rememberFirstAddress();
			$this->setUp();
		}
	}

	/** Both are routes too, open to whoever may only look at the settings. */
	public function isAllowed(): bool {
		return $this->shop->user->hasPermission('modify', 'extension/payment')
			|| $this->shop->user->hasPermission('modify', 'extension/extension/payment');
	}

	private function target(): string {
		return self::REVISION . ' in ' . $this->shop->version();
	}

	/**
	 * The first release remembered no address. An upgrade is often tried on a copy first, whose own address would be
	 * the wrong one to remember. The latest order tells where the store really took orders.
	 */
	private function rememberFirstAddress(): void {
		$options = Options::saved($this->shop);

		if ($options->installation()->setUpAt === '') {
			$latest = "`store_id` = 0 AND `store_url` <> '' ORDER BY `order_id` DESC LIMIT 1";
			$orders = $this->shop->select('order', $latest);
			$options->rememberAddress($orders[0]['store_url'] ?? $this->shop->storefront());
		}
	}

	private function setUp(): void {
		foreach (self::TABLES as $table => $columns) {
			$this->shop->db->query(
				'CREATE TABLE IF NOT EXISTS `' . DB_PREFIX . "$table` ($columns) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4"
			);
		}

		// Without the lock, two requests at once could each add the events.
		$this->shop->locked('set-up', function(): void {
			$this->removeEvents();

			foreach ($this->events() as $trigger => $handler) {
				$this->shop->store('event', ['trigger' => $trigger] + $this->shop->hook($this->shop->route($handler)));
			}

			$this->shop->storeValue(self::SET_UP_FOR, $this->target());
		});
	}

	private function removeEvents(): void {
		$this->shop->delete('event', '`code` = ' . $this->shop->quote(Shop::CODE));
	}

	/** @return array<string, string> The controller's method for each of OpenCart's events. */
	private function events(): array {
		$order = fn(string $method): string => 'catalog/' . $this->shop->modelEvent('checkout/order', $method);

		return $this->shop->ownEvents() + [
			'catalog/controller/checkout/success/before'    => 'beforeSuccess',
			'catalog/view/common/success/before'            => 'beforeSuccessView',
			$order($this->shop->historyMethod()) . '/after' => 'afterHistory',
			$order('editOrder') . '/before'                 => 'beforeEdit',
			$order('editOrder') . '/after'                  => 'afterEdit',
			$order('deleteOrder') . '/before'               => 'beforeDelete',
			'catalog/controller/common/footer/before'       => 'beforeFooter',
			'admin/controller/common/footer/before'         => 'beforeFooter',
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

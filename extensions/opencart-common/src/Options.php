<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Client;
use CaddyEpay\Settings;

/** What the owner has set, by the names that follow PREFIX in OpenCart's settings. */
final class Options {
	public const GROUP = 'payment_caddy_epay';
	public const PREFIX = self::GROUP . '_';
	public const METHODS = ['epay', 'card', 'easypay'];

	/** The status ids are those of a new store. Installer adds the one for review. */
	public const DEFAULTS = [
		'status'             => '0',
		'environment'        => 'sandbox',
		'merchant'           => '',
		'api_key'            => '',
		'webhook_secret'     => '',
		'address'            => '',
		'epay_status'        => '1',
		'card_status'        => '1',
		'easypay_status'     => '1',
		'epay_title'         => [],
		'card_title'         => [],
		'easypay_title'      => [],
		'expiry_minutes'     => '60',
		'code_hours'         => '72',
		'awaiting_status_id' => '1',
		'paid_status_id'     => '2',
		'review_status_id'   => '0',
		'failed_status_id'   => '10',
		'canceled_status_id' => '7',
		'closing_status_ids' => ['7', '8', '10', '11', '14', '16'],
		'geo_zone_id'        => '0',
		'sort_order'         => '0',
		'log'                => '1',
	];

	/** @var array<string, array|string> */
	public array $values;

	public function __construct(array $values) {
		$this->values = $values + self::DEFAULTS;
	}

	/** Whether the store has settings of ours, as it does from the install to the uninstall. */
	public static function exist(Shop $shop): bool {
		return $shop->config->has(self::PREFIX . 'status');
	}

	public static function saved(Shop $shop): self {
		$values = [];

		foreach (self::DEFAULTS as $name => $default) {
			$value = $shop->config->has(self::PREFIX . $name) ? $shop->config->get(self::PREFIX . $name) : $default;
			$values[$name] = is_array($default) ? (array)$value : (string)$value;
		}

		return new self($values);
	}

	public function save(Shop $shop): void {
		$settings = [];

		foreach ($this->values as $name => $value) {
			$settings[self::PREFIX . $name] = $value;
			$shop->config->set(self::PREFIX . $name, $value);
		}

		$shop->model('setting/setting')->editSetting(self::GROUP, $settings);
	}

	public function number(string $name): int {
		return (int)$this->values[$name];
	}

	public function connection(): Settings {
		return new Settings(
			$this->values['address'],
			$this->values['api_key'],
			$this->values['webhook_secret'],
			$this->values['environment'],
			$this->values['merchant']
		);
	}

	public function client(): Client {
		return new Client($this->connection());
	}

	/** The test-mode warning; "" in production. */
	public function warning(string $language): string {
		$warning = $this->connection()->warning();

		return $warning ? $warning->in($language) : '';
	}

	public function offers(string $method): bool {
		return in_array($method, self::METHODS, true)
			&& $this->number('status')
			&& $this->number("{$method}_status")
			&& !$this->connection()->faults();
	}

	public function lifetimeSeconds(string $method): int {
		return $method === 'easypay' ? $this->number('code_hours') * 3600 : $this->number('expiry_minutes') * 60;
	}

	/** Whether an order in this status is no longer to be paid. */
	public function closes(int $status_id): bool {
		return $status_id === $this->number('canceled_status_id')
			|| in_array($status_id, array_map('intval', $this->values['closing_status_ids']), true);
	}
}

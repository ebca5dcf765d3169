<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Caddyfile;
use CaddyEpay\Client;
use CaddyEpay\Installation;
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
		'place'              => '',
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

	/** The name of the stored value that tells the store from a copy of it. */
	private const INSTALLATION = 'installation';

	/** @var array<string, array|string> */
	public array $values;

	private Shop $shop;

	public function __construct(Shop $shop, array $values) {
		$this->shop = $shop;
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

		return new self($shop, $values);
	}

	public function save(): void {
		$settings = [];

		foreach ($this->values as $name => $value) {
			$settings[self::PREFIX . $name] = $value;
			$this->shop->config->set(self::PREFIX . $name, $value);
		}

		$this->shop->model('setting/setting')->editSetting(self::GROUP, $settings);

		if (!$this->installation()->hasOtherAddress()) {
			$this->rememberAddress($this->shop->storefront());
		}
	}

	public function installation(): Installation {
		return new Installation($this->shop->storefront(), $this->shop->storedValue(self::INSTALLATION));
	}

	/** Stores that these settings belong to the store at $url. At any other address it then counts as a copy. */
	public function rememberAddress(string $url): void {
		$remembered = (new Installation($url, ''))->remember($this->connection());

		// Incomplete settings give nothing to remember, and must not erase what is known.
		if ($remembered !== '') {
			$this->shop->storeValue(self::INSTALLATION, $remembered);
		}
	}

	/** Where the store takes Caddy's events. */
	public function eventUrl(): string {
		return $this->shop->storefront() . 'index.php?route=' . $this->shop->route('webhook');
	}

	/** Where Caddy runs: one of Caddyfile::PLACES. */
	public function place(): string {
		$is_chosen = in_array($this->values['place'], Caddyfile::PLACES, true);

		return $is_chosen ? $this->values['place'] : Caddyfile::guessPlace($this->connection(), $this->eventUrl());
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
			$this->values['merchant'],
			$this->installation()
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
			&& !$this->connection()->faults()
			&& !$this->connection()->isCopy();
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

<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Caddyfile;

/** Reads and checks what the settings page posts. */
final class SettingsForm {
	public const STATUSES = ['awaiting', 'paid', 'review', 'failed', 'canceled'];
	public const SECRETS = ['api_key', 'webhook_secret'];
	public const MAX_TITLE_LENGTH = 64;

	/** ePay keeps a code for 30 days at most. */
	private const RANGES = ['expiry_minutes' => [5, 43200], 'code_hours' => [1, 720], 'sort_order' => [0, 9999]];

	public Options $options;

	private Shop $shop;

	public function __construct(Shop $shop) {
		$this->shop = $shop;
		$saved = Options::saved($shop)->values;
		$text = static fn($value): string => is_string($value) ? trim(Shop::unescape($value)) : '';
		$values = [];

		foreach (Options::DEFAULTS as $name => $default) {
			$posted = $shop->request->post[$name] ?? null;
			$values[$name] = is_array($default) ? array_map($text, (array)$posted) : $text($posted);
		}

		// The page never shows a secret, so an empty field keeps the saved one.
		foreach (self::SECRETS as $name) {
			$values[$name] = $values[$name] ?: $saved[$name];
		}

		$values['address'] = $values['address'] ?: $saved['address'];
		$values['sort_order'] = $values['sort_order'] ?: '0';
		$this->options = new Options($shop, $values);
	}

	/** @return array<string, string> What is wrong, by field. */
	public function errors(): array {
		$texts = $this->shop->texts();
		$values = $this->options->values;
		$connection = $this->options->connection();
		$errors = [];

		foreach ($connection->faults() as $name => $fault) {
			$errors[$name] = $fault->in($this->shop->language());
		}

		$fault = Caddyfile::placeFault($connection, $this->options->eventUrl(), $this->options->place());

		if ($fault) {
			$errors['address'] = $fault->in($this->shop->language());
		}

		foreach (self::RANGES as $name => [$least, $most]) {
			if (!ctype_digit($values[$name]) || $values[$name] < $least || $values[$name] > $most) {
				$errors[$name] = sprintf($texts['error_range'], $least, $most);
			}
		}

		foreach (Options::METHODS as $method) {
			$lengths = array_map('mb_strlen', $values["{$method}_title"]);

			if ($lengths && max($lengths) > self::MAX_TITLE_LENGTH) {
				$errors["{$method}_title"] = sprintf($texts['error_title'], self::MAX_TITLE_LENGTH);
			}
		}

		foreach (self::STATUSES as $status) {
			$fault = $this->statusFault($status);

			if ($fault !== '') {
				$errors["{$status}_status_id"] = $texts[$fault];
			}
		}

		return $errors;
	}

	private function statusFault(string $status): string {
		$status_id = $this->options->number("{$status}_status_id");
		// A complete status also opens the order's downloads.
		$as_paid = (array)$this->shop->config->get('config_complete_status');
		$as_paid[] = $this->options->number('paid_status_id');

		if (!$this->shop->select('order_status', "`order_status_id` = $status_id")) {
			return 'error_status';
		}

		if ($status !== 'paid' && in_array($status_id, array_map('intval', $as_paid), true)) {
			return 'error_status_paid';
		}

		$is_live = in_array($status, ['awaiting', 'paid', 'review'], true);

		return $is_live && $this->options->closes($status_id) ? 'error_status_closing' : '';
	}
}

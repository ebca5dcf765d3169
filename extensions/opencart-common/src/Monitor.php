<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Client;
use CaddyEpay\Curl;
use CaddyEpay\Health;
use CaddyEpay\Message;

/** What Caddy finds wrong, for the banner. */
final class Monitor extends Service {
	private const CACHE = 'caddy_epay_health';

	/** @return list<array{text: string, is_urgent: bool}> */
	public function problems(): array {
		$notice = $this->options->connection()->copyNotice();

		// Caddy's findings would be those of the real store.
		if ($notice) {
			return [['text' => $notice->in($this->shop->language()), 'is_urgent' => true]];
		}

		$cached = $this->shop->cache->get(self::CACHE);

		// OpenCart 3's cache has one lifetime for everything.
		if (($cached['until'] ?? 0) <= time()) {
			$cached = ['problems' => $this->ask(), 'until' => time() + Health::CACHE_SECONDS];
			$this->shop->cache->set(self::CACHE, $cached);
		}

		$language = Message::language($this->shop->language());
		$problems = [];

		foreach ($cached['problems'] as $check => $text) {
			$problems[] = ['text' => $text[$language], 'is_urgent' => $check !== Health::NEW_LEDGER];
		}

		return $problems;
	}

	public function forget(): void {
		$this->shop->cache->delete(self::CACHE);
	}

	private function ask(): array {
		$settings = $this->options->connection();
		$client = new Client($settings, new Curl(Health::TIMEOUT_SECONDS));
		$problems = $settings->faults() ? [] : Health::problems($client);

		// A store that has stopped taking ePay may have no Caddy to ask.
		if (!$this->options->number('status')) {
			unset($problems[Health::UNKNOWN]);
		}

		return $problems;
	}
}

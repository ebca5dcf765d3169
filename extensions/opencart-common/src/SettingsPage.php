<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Caddyfile;
use CaddyEpay\ConnectionTest;
use CaddyEpay\Message;
use CaddyEpay\Money;

/** The admin page: the form, the Caddyfile block, the connection test and the log. */
final class SettingsPage extends Service {
	public function serve(): void {
		$texts = $this->shop->texts();
		$data = ['errors' => [], 'findings' => []];

		if ($this->shop->isPost() && !$this->shop->user->hasPermission('modify', $this->shop->path())) {
			$data['error_warning'] = $texts['error_permission'];
		} elseif ($this->shop->isPost()) {
			$data = $this->submit() + $data;
		}

		$this->shop->document->setTitle($texts['heading_title']);

		foreach (['header', 'column_left', 'footer'] as $part) {
			$data[$part] = $this->shop->load->controller("common/$part");
		}

		$this->shop->response->setOutput($this->shop->render('settings', $data + $this->content()));
	}

	private function submit(): array {
		$form = new SettingsForm($this->shop);
		$errors = $form->errors();
		$this->options = $form->options;

		if ($errors) {
			return ['errors' => $errors, 'error_warning' => $this->shop->texts()['error_form']];
		}

		if (isset($this->shop->request->post['moved'])) {
			$this->options->rememberAddress($this->shop->storefront());
		}

		$this->options->save();
		(new Monitor($this->shop))->forget();
		$findings = [];

		// A copy may not start the test's payment, and the page says so already.
		if (isset($this->shop->request->post['test']) && !$this->options->connection()->isCopy()) {
			$store = new EventStore($this->shop);
			$lines = ConnectionTest::run($this->options->connection(), $this->options->client(), $store);

			foreach ($lines as [$result, $text]) {
				$findings[] = ['result' => $result, 'text' => $text->in($this->shop->language())];
			}
		}

		return ['saved' => true, 'findings' => $findings];
	}

	private function content(): array {
		$values = ['place' => $this->options->place()] + $this->options->values;
		$currencies = array_column($this->shop->select('currency', '`status` = 1'), 'code');
		$has_secret = [];

		foreach (SettingsForm::SECRETS as $name) {
			$has_secret[$name] = Options::saved($this->shop)->values[$name] !== '';
			unset($values[$name]);
		}

		return [
			'values'       => $values,
			'has_secret'   => $has_secret,
			'warning'      => $this->options->warning($this->shop->language()),
			'setup'        => $this->caddySetup(),
			'move'         => $this->move(),
			'log'          => $this->journal->logTail(),
			'has_currency' => (bool)array_intersect($currencies, Money::CURRENCIES),
			'has_mail'     => (bool)$this->shop->config->get('config_mail_engine'),
			'methods'      => Options::METHODS,
			'statuses'     => SettingsForm::STATUSES,
			'texts'        => $this->shop->texts(),
			'languages'    => $this->languages(),
			'status_names' => $this->shop->model('localisation/order_status')->getOrderStatuses(),
			'geo_zones'    => $this->shop->model('localisation/geo_zone')->getGeoZones(),
			'action'       => $this->shop->link($this->shop->path()),
			'home'         => $this->shop->link('common/dashboard'),
			'back'         => $this->shop->link('marketplace/extension', ['type' => 'payment']),
		];
	}

	/** What the owner needs to set Caddy up. */
	private function caddySetup(): array {
		$connection = $this->options->connection();
		$event_url = $this->options->eventUrl();
		$place = $this->options->place();
		$places = [];
		$commands = [];

		// The keys are needed before the first save, so the page has the command for each place.
		foreach (Caddyfile::PLACES as $choice) {
			$places[] = [$choice, Shop::escape($this->say("place_$choice"))];
			$commands[$choice] = Caddyfile::keygenCommand($event_url, $choice);
		}

		return [
			'places'           => $places,
			'commands'         => $commands,
			'block'            => Caddyfile::block($connection, $event_url, $place),
			'block_help'       => $this->say($place === Caddyfile::ELSEWHERE ? 'setup_site' : 'setup_block'),
			'notification_url' => Caddyfile::notificationUrl($connection, $event_url, $place),
		];
	}

	/** What to show at another address than the store was set up at; null at that one. */
	private function move(): ?array {
		$saved = Options::saved($this->shop);
		$installation = $saved->installation();

		if (!$installation->hasOtherAddress()) {
			return null;
		}

		$notice = $saved->connection()->copyNotice();
		$own_sandbox = sprintf($this->shop->texts()['text_own_sandbox'], $installation->setUpAt);

		return [
			'is_blocked' => $notice !== null,
			'text'       => $notice ? $notice->in($this->shop->language()) : $own_sandbox,
			'button'     => $this->say('copy_confirm'),
		];
	}

	private function say(string $key): string {
		return (new Message($key))->in($this->shop->language());
	}

	/** Each language of the store, with its texts for the default titles. */
	private function languages(): array {
		return array_map(
			fn(array $language): array => $language + ['texts' => $this->shop->texts($language['code'])],
			$this->shop->select('language', 'TRUE ORDER BY `sort_order`')
		);
	}
}

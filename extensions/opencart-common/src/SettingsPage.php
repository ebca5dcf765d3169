<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Caddyfile;
use CaddyEpay\ConnectionTest;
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

		$this->options->save($this->shop);
		(new Monitor($this->shop))->forget();
		$findings = [];

		if (isset($this->shop->request->post['test'])) {
			foreach (ConnectionTest::run($this->options->connection(), $this->options->client()) as [$result, $text]) {
				$findings[] = ['result' => $result, 'text' => $text->in($this->shop->language())];
			}
		}

		return ['saved' => true, 'findings' => $findings];
	}

	private function content(): array {
		$event_url = $this->shop->storefront() . 'index.php?route=' . $this->shop->route('webhook');
		$values = $this->options->values;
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
			'block'        => Caddyfile::block($this->options->connection(), $event_url),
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

	/** Each language of the store, with its texts for the default titles. */
	private function languages(): array {
		return array_map(
			fn(array $language): array => $language + ['texts' => $this->shop->texts($language['code'])],
			$this->shop->select('language', 'TRUE ORDER BY `sort_order`')
		);
	}
}

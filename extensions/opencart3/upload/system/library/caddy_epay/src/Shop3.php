<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

/** OpenCart 3. */
final class Shop3 extends Shop {
	/** An extension has one method here, so each of the others poses as an extension of its own. */
	public const CODES = ['epay' => self::CODE, 'card' => 'caddy_epay_card', 'easypay' => 'caddy_epay_easypay'];

	public function path(): string {
		return 'extension/payment/' . self::CODE;
	}

	public function action(string $controller, string $method): string {
		return "$controller/$method";
	}

	public function link(string $route, array $query = []): string {
		if (defined('DIR_CATALOG')) {
			$query['user_token'] = $this->session->data['user_token'];
		}

		return str_replace('&amp;', '&', $this->url->link($route, http_build_query($query, '', '&'), true));
	}

	public function storefront(): string {
		return defined('HTTPS_CATALOG') ? HTTPS_CATALOG : HTTPS_SERVER;
	}

	public function adminLanguage(): string {
		return (string)$this->config->get('config_admin_language');
	}

	protected function languageFile(string $code): string {
		return DIR_LANGUAGE . "$code/{$this->path()}.php";
	}

	public function methodOf(array $order): string {
		return (string)array_search($order['payment_code'], self::CODES, true);
	}

	public function historyMethod(): string {
		return 'addOrderHistory';
	}

	public function newMail(): ?object {
		if (!$this->config->get('config_mail_engine')) {
			return null;
		}

		$mail = new \Mail($this->config->get('config_mail_engine'));

		foreach ($this->mailOptions() as $name => $value) {
			$mail->{$name} = $value;
		}

		return $mail;
	}

	public function isSupported(): bool {
		return $this->version() !== '';
	}

	public function modelEvent(string $model, string $method): string {
		return "model/$model/$method";
	}

	public function hook(string $action): array {
		return ['code' => self::CODE, 'action' => $action, 'status' => 1, 'sort_order' => 0];
	}

	public function ownEvents(): array {
		return [
			'catalog/model/setting/extension/getExtensions/after' => 'afterExtensions',
			'admin/view/sale/order_list/after'                    => 'afterView',
		];
	}

	public function css(): array {
		return [
			// The order page removes every element of the class alert as it loads.
			'alert'      => '',
			'panel'      => 'panel panel-default',
			'panel_body' => 'panel-body',
			'row'        => 'form-group',
			'label'      => 'control-label',
			'select'     => 'form-control',
			'addon'      => 'input-group-addon',
			'help'       => 'help-block',
			'button'     => 'btn-default',
			'float_end'  => 'pull-right',
			'text_end'   => 'text-right',
		];
	}
}

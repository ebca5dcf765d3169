<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

/** OpenCart 4. */
final class Shop4 extends Shop {
	/** OpenCart takes this from the name of the zip. */
	private const EXTENSION = 'caddy_epay_oc4';

	public function path(): string {
		return 'extension/' . self::EXTENSION . '/payment/' . self::CODE;
	}

	public function action(string $controller, string $method): string {
		return "$controller.$method";
	}

	public function link(string $route, array $query = []): string {
		if ($this->side() === 'admin') {
			$query['user_token'] = $this->session->data['user_token'];
		} else {
			$query['language'] = $this->language();
		}

		return $this->url->link($route, $query, true);
	}

	public function storefront(): string {
		return defined('HTTP_CATALOG') ? HTTP_CATALOG : HTTP_SERVER;
	}

	public function adminLanguage(): string {
		return (string)$this->config->get('config_language_admin');
	}

	protected function languageFile(string $code): string {
		return DIR_EXTENSION . self::EXTENSION . "/{$this->side()}/language/$code/payment/" . self::CODE . '.php';
	}

	public function methodOf(array $order): string {
		$code = json_decode((string)$order['payment_method'], true)['code'] ?? '';
		[$extension, $method] = explode('.', "$code.");

		return $extension === self::CODE ? $method : '';
	}

	public function historyMethod(): string {
		return 'addHistory';
	}

	public function newMail(): ?object {
		$engine = $this->config->get('config_mail_engine');

		return $engine ? new \Opencart\System\Library\Mail($engine, $this->mailOptions()) : null;
	}

	/** Payment extensions had another interface before 4.0.2.0. */
	public function isSupported(): bool {
		return $this->isBetween('4.0.2.0', '4.2');
	}

	public function modelEvent(string $model, string $method): string {
		return $this->isBetween('4.0', '4.1') ? "model/$model/$method" : "model/$model.$method";
	}

	/** A startup action has the same fields. */
	public function hook(string $action): array {
		return [
			'code'        => self::CODE,
			'description' => 'ePay.bg',
			'action'      => $action,
			'status'      => 1,
			'sort_order'  => 0,
		];
	}

	public function ownEvents(): array {
		$events = [
			"admin/{$this->modelEvent('sale/order', 'deleteOrder')}/before" => 'beforeDelete',
			'admin/view/sale/order/after'                                   => 'afterView',
		];

		if ($this->isBetween('4.0', '4.1')) {
			$events['catalog/controller/api/sale/order.confirm/before'] = 'beforeOrderApi';
		}

		if ($this->isBetween('4.1', '4.1.0.4')) {
			$events['catalog/controller/api/order/before'] = 'beforeOrderApi';
			$events["catalog/{$this->modelEvent('checkout/order', 'editOrder')}/before"] = 'beforeEditThatVoids';
			$events["catalog/{$this->modelEvent('checkout/order', 'editOrder')}/after"] = 'afterEditThatVoids';
			$events['catalog/view/mail/order_add/before'] = 'beforeOrderMail';
		}

		return $events;
	}

	public function css(): array {
		return [
			'alert'      => 'alert',
			'panel'      => 'card',
			'panel_body' => 'card-body',
			'row'        => 'row mb-3',
			'label'      => 'col-form-label',
			'select'     => 'form-select',
			'addon'      => 'input-group-text',
			'help'       => 'form-text',
			'button'     => 'btn-light',
			'float_end'  => 'float-end',
			'text_end'   => 'text-end',
		];
	}

	/** Whether OpenCart's version is $first or later, and earlier than $end. */
	private function isBetween(string $first, string $end): bool {
		return version_compare($this->version(), $first, '>=') && version_compare($this->version(), $end, '<');
	}

	/** The admin side changes an order by running a storefront within its own request, so no constant can tell. */
	private function side(): string {
		return strtolower($this->config->get('application'));
	}
}

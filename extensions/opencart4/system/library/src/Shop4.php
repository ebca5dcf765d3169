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
		return HTTP_CATALOG;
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

	public function addEvent(string $trigger, string $handler): void {
		$this->model('setting/event')->addEvent($this->hook($this->route($handler)) + ['trigger' => $trigger]);
	}

	/** The fields of an event or a startup action. */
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
		return [
			'admin/model/sale/order.deleteOrder/before' => 'beforeDelete',
			'admin/view/sale/order/after'               => 'afterView',
		];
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

	/** The admin side changes an order by running a storefront within its own request, so no constant can tell. */
	private function side(): string {
		return strtolower($this->config->get('application'));
	}
}

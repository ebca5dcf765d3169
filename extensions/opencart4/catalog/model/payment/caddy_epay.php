<?php

declare(strict_types=1);

namespace Opencart\Catalog\Model\Extension\CaddyEpayOc4\Payment;

use CaddyEpay\OpenCart\Checkout;
use CaddyEpay\OpenCart\Shop4;

require_once DIR_EXTENSION . 'caddy_epay_oc4/system/library/autoload.php';

class CaddyEpay extends \Opencart\System\Engine\Model {
	public function getMethods(array $address = []): array {
		// ePay cannot charge a buyer again by itself.
		if ($this->cart->hasSubscription()) {
			return [];
		}

		$shop = new Shop4($this->registry);
		$totals = [];
		$taxes = $this->cart->getTaxes();
		$total = 0;
		($shop->model('checkout/cart')->getTotals)($totals, $taxes, $total);

		// A store that asks for no payment address passes none.
		$address = $address ?: $this->session->data['shipping_address'] ?? [];
		$options = [];

		foreach ((new Checkout($shop))->titles($address, (float)$total) as $method => $title) {
			$options[$method] = ['code' => Shop4::CODE . ".$method", 'name' => $title];
		}

		if (!$options) {
			return [];
		}

		return [
			'code'       => Shop4::CODE,
			'name'       => $shop->texts()['heading_title'],
			'option'     => $options,
			'sort_order' => $this->config->get('payment_caddy_epay_sort_order'),
		];
	}
}

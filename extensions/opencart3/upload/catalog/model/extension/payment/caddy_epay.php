<?php

declare(strict_types=1);

use CaddyEpay\OpenCart\Checkout;
use CaddyEpay\OpenCart\Shop3;

require_once DIR_SYSTEM . 'library/caddy_epay/autoload.php';

class ModelExtensionPaymentCaddyEpay extends Model {
	protected const METHOD = 'epay';

	public function getMethod(?array $address, float $total): array {
		$titles = (new Checkout(new Shop3($this->registry)))->titles($address ?? [], $total);

		if (!isset($titles[static::METHOD])) {
			return [];
		}

		return [
			'code'       => Shop3::CODES[static::METHOD],
			'title'      => $titles[static::METHOD],
			'terms'      => '',
			'sort_order' => $this->config->get('payment_caddy_epay_sort_order'),
		];
	}
}

<?php

declare(strict_types=1);

use CaddyEpay\OpenCart\CatalogActions;
use CaddyEpay\OpenCart\Shop;
use CaddyEpay\OpenCart\Shop3;

require_once DIR_SYSTEM . 'library/caddy_epay/autoload.php';

class ControllerExtensionPaymentCaddyEpay extends Controller {
	use CatalogActions;

	/** Lists the card and the code beside the installed extension, so that any checkout offers them as it does others. */
	public function afterExtensions(string &$route, array &$args, array &$output): void {
		if ($args[0] === 'payment' && in_array(Shop::CODE, array_column($output, 'code'), true)) {
			foreach (array_diff(Shop3::CODES, [Shop::CODE]) as $code) {
				$output[] = ['extension_id' => 0, 'type' => 'payment', 'code' => $code];
			}
		}
	}

	protected function shop(): Shop {
		return new Shop3($this->registry);
	}
}

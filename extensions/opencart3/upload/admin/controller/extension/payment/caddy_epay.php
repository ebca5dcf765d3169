<?php

declare(strict_types=1);

use CaddyEpay\OpenCart\AdminActions;
use CaddyEpay\OpenCart\Shop;
use CaddyEpay\OpenCart\Shop3;

require_once DIR_SYSTEM . 'library/caddy_epay/autoload.php';

class ControllerExtensionPaymentCaddyEpay extends Controller {
	use AdminActions;

	protected function shop(): Shop {
		return new Shop3($this->registry);
	}
}

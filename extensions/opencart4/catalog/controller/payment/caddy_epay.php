<?php

declare(strict_types=1);

namespace Opencart\Catalog\Controller\Extension\CaddyEpayOc4\Payment;

use CaddyEpay\OpenCart\CatalogActions;
use CaddyEpay\OpenCart\Shop;
use CaddyEpay\OpenCart\Shop4;

require_once DIR_EXTENSION . 'caddy_epay_oc4/system/library/autoload.php';

class CaddyEpay extends \Opencart\System\Engine\Controller {
	use CatalogActions;

	/** Lets events through in maintenance mode, as OpenCart 3 does. They would be put off for an hour at a time. */
	public function startup(): void {
		$shop = $this->shop();

		if ($shop->parameter('route') === $shop->route('webhook')) {
			$this->config->set('config_maintenance', false);
		}
	}

	protected function shop(): Shop {
		return new Shop4($this->registry);
	}
}

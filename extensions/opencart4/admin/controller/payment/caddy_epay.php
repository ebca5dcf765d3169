<?php

declare(strict_types=1);

namespace Opencart\Admin\Controller\Extension\CaddyEpayOc4\Payment;

use CaddyEpay\OpenCart\AdminActions;
use CaddyEpay\OpenCart\Installer;
use CaddyEpay\OpenCart\Shop;
use CaddyEpay\OpenCart\Shop4;
use CaddyEpay\OpenCart\Watcher;

require_once DIR_EXTENSION . 'caddy_epay_oc4/system/library/autoload.php';

class CaddyEpay extends \Opencart\System\Engine\Controller {
	use AdminActions {
		install as private installShared;
		uninstall as private uninstallShared;
	}

	public function install(): void {
		$shop = $this->shop();
		$this->uninstall();
		$this->installShared();

		if ((new Installer($shop))->isAllowed()) {
			$shop->model('setting/startup')->addStartup($shop->hook('catalog/' . $shop->route('startup')));
		}
	}

	public function uninstall(): void {
		$shop = $this->shop();
		$this->uninstallShared();

		if ((new Installer($shop))->isAllowed()) {
			$shop->model('setting/startup')->deleteStartupByCode(Shop::CODE);
		}
	}

	public function beforeDelete(string &$route, array &$args): void {
		(new Watcher($this->shop()))->deleting((int)$args[0]);
	}

	protected function shop(): Shop4 {
		return new Shop4($this->registry);
	}
}

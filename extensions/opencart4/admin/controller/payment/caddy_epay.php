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

		if (!(new Installer($shop))->isAllowed()) {
			return;
		}

		if (!$shop->isSupported()) {
			$this->refuseInstall($shop);
		}

		$this->installShared();
		$shop->model('setting/startup')->deleteStartupByCode(Shop::CODE);
		$shop->model('setting/startup')->addStartup($shop->hook('catalog/' . $shop->route('startup')));
	}

	public function uninstall(): void {
		$shop = $this->shop();
		$this->uninstallShared();

		if ((new Installer($shop))->isAllowed()) {
			$shop->model('setting/startup')->deleteStartupByCode(Shop::CODE);
		}
	}

	public function beforeDelete(string &$route, array &$args): void {
		(new Watcher($this->upgradedShop()))->deleting((int)$args[0]);
	}

	protected function shop(): Shop4 {
		return new Shop4($this->registry);
	}

	/** OpenCart has listed the payment as installed already, and would report success after we return. */
	private function refuseInstall(Shop4 $shop): void {
		$shop->model('setting/extension')->uninstall('payment', Shop::CODE);
		$error = sprintf($shop->texts()['error_version'], $shop->version());
		$this->response->addHeader('Content-Type: application/json');
		$this->response->setOutput(json_encode(['error' => $error]));
		$this->response->output();

		exit;
	}
}

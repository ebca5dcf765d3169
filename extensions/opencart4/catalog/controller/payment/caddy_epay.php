<?php

declare(strict_types=1);

namespace Opencart\Catalog\Controller\Extension\CaddyEpayOc4\Payment;

use CaddyEpay\OpenCart\CatalogActions;
use CaddyEpay\OpenCart\Orders;
use CaddyEpay\OpenCart\Record;
use CaddyEpay\OpenCart\Shop;
use CaddyEpay\OpenCart\Shop4;

require_once DIR_EXTENSION . 'caddy_epay_oc4/system/library/autoload.php';

class CaddyEpay extends \Opencart\System\Engine\Controller {
	use CatalogActions;

	private const USUAL_VOID_STATUS = 'caddy_epay_usual_void_status_id';

	/** Lets events through in maintenance mode, as OpenCart 3 does. They would be put off for an hour at a time. */
	public function startup(): void {
		$shop = $this->shop();

		if ($shop->parameter('route') === $shop->route('webhook')) {
			$this->config->set('config_maintenance', false);
		}
	}

	/**
	 * OpenCart 4.1.0.0 to 4.1.0.3 void the buyer's order each time that they draw the checkout again, so nobody could
	 * try a second time. Here an unconfirmed order keeps having no status, as in the releases before and after.
	 * That holds for every method, because the buyer may still turn to ours.
	 */
	public function beforeEditThatVoids(string &$route, array &$args): void {
		$this->beforeEdit($route);
		$this->config->set(self::USUAL_VOID_STATUS, $this->config->get('config_void_status_id'));

		if (!(new Orders($this->shop()))->status((int)$args[0])) {
			$this->config->set('config_void_status_id', 0);
		}
	}

	public function afterEditThatVoids(string &$route): void {
		$this->config->set('config_void_status_id', $this->config->get(self::USUAL_VOID_STATUS));
		$this->afterEdit($route);
	}

	/** The same releases leave the status's comment, and with it the EasyPay code, out of the order's first e-mail. */
	public function beforeOrderMail(string &$route, array &$data): void {
		$comment = (string)$this->config->get(Orders::COMMENT);

		if ($comment !== '') {
			$data['comment'] = implode('<br/><br/>', array_filter([nl2br($comment), $data['comment'] ?? '']));
		}
	}

	/**
	 * Before 4.1.0.4, saving in the order editor forgets the order's status. A paid order would look unpaid, and
	 * one with a code could vanish from the list while the code for its old total stayed payable.
	 */
	public function beforeOrderApi(string &$route): void {
		$shop = $this->upgradedShop();
		$order_id = (int)($this->request->post['order_id'] ?? $this->session->data['order_id'] ?? 0);
		$status_id = Record::find($shop, $order_id) ? (new Orders($shop))->status($order_id) : 0;

		if ($status_id) {
			$this->request->post['order_status_id'] ??= $status_id;
		}
	}

	protected function shop(): Shop {
		return new Shop4($this->registry);
	}
}

<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Answer;
use CaddyEpay\Receiver;

/** The storefront controller of both versions: its routes, then its handlers of OpenCart's events. */
trait CatalogActions {
	use SharedActions;

	public function index(): string {
		return (new Checkout($this->upgradedShop()))->button();
	}

	public function confirm(): void {
		$shop = $this->upgradedShop();

		// A warning that OpenCart prints, as for a mail server that is down, would hide a code that has been issued.
		ob_start();
		$json = $shop->isPost() ? (new Checkout($shop))->confirm() : ['redirect' => $shop->link('checkout/checkout')];
		ob_end_clean();

		$this->response->addHeader('Content-Type: application/json');
		$this->response->setOutput(json_encode($json));
	}

	public function result(): void {
		(new Result($this->upgradedShop()))->serve();
	}

	public function webhook(): void {
		// If the upgrade fails, OpenCart's error page must not acknowledge the event.
		Answer::begin();
		$shop = $this->upgradedShop();
		(new Receiver(Options::saved($shop)->connection(), new EventStore($shop)))->serve();

		exit;
	}

	public function beforeSuccess(string &$route): void {
		(new Result($this->upgradedShop()))->guardSuccess();
	}

	public function beforeSuccessView(string &$route, array &$data): void {
		(new Result($this->upgradedShop()))->amendSuccess($data);
	}

	public function afterHistory(string &$route, array &$args): void {
		(new Watcher($this->upgradedShop()))->statusChanged((int)$args[0]);
	}

	public function beforeDelete(string &$route, array &$args): void {
		(new Watcher($this->upgradedShop()))->deleting((int)$args[0]);
	}

	/** OpenCart voids an order while it edits it, and then gives it its status back. */
	public function beforeEdit(string &$route): void {
		$this->config->set(Orders::IN_PASSING, true);
	}

	public function afterEdit(string &$route): void {
		$this->config->set(Orders::IN_PASSING, false);
	}
}

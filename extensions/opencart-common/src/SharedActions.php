<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

/** What the admin and the storefront controllers have in common. */
trait SharedActions {
	abstract protected function shop(): Shop;

	/** Every page has a footer. A failure here must not cost the store its page. */
	public function beforeFooter(string &$route): void {
		try {
			(new Cancellations($this->upgradedShop()))->retryNext();
		} catch (\Throwable $error) {
			$this->log->write("ePay: a cancel could not be tried again: {$error->getMessage()}");
		}
	}

	private function upgradedShop(): Shop {
		$shop = $this->shop();
		(new Installer($shop))->upgrade();

		return $shop;
	}
}

<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

/** The parts that whatever works on orders needs. */
abstract class Service {
	protected Shop $shop;
	protected Options $options;
	protected Orders $orders;
	protected Journal $journal;

	public function __construct(Shop $shop) {
		$this->shop = $shop;
		$this->options = Options::saved($shop);
		$this->orders = new Orders($shop);
		$this->journal = new Journal($shop);
	}
}

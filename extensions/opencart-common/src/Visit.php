<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

/** What the buyer's session remembers of the order that last went to ePay. */
final class Visit {
	private const KEY = 'caddy_epay_visit';

	private Shop $shop;

	public function __construct(Shop $shop) {
		$this->shop = $shop;
	}

	public function remember(int $order_id): void {
		$this->shop->session->data[self::KEY] = ['order_id' => $order_id, 'cart' => $this->cartDigest()];
	}

	public function forget(): void {
		unset($this->shop->session->data[self::KEY]);
	}

	public function orderId(): int {
		return (int)($this->shop->session->data[self::KEY]['order_id'] ?? 0);
	}

	/** Whether the cart still holds just what that order was for. */
	public function hasCartOf(int $order_id): bool {
		return $this->orderId() === $order_id && $this->shop->session->data[self::KEY]['cart'] === $this->cartDigest();
	}

	private function cartDigest(): string {
		$quantities = array_column($this->shop->cart->getProducts(), 'quantity', 'cart_id');

		return md5((string)json_encode([$quantities, $this->shop->session->data['vouchers'] ?? []]));
	}
}

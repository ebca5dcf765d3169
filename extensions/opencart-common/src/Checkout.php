<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\ApiError;
use CaddyEpay\Message;
use CaddyEpay\Money;

/** The buyer's way to ePay: the methods on offer, the confirm button, and what pressing it does. */
final class Checkout extends Service {
	/**
	 * @param float $total In the store's own currency.
	 *
	 * @return array<string, string> The title of each method on offer, as HTML.
	 */
	public function titles(array $address, float $total): array {
		$currency = (string)($this->shop->session->data['currency'] ?? $this->shop->config->get('config_currency'));
		$amount = $total * (float)$this->shop->currency->getValue($currency);

		if (!Money::isPayable($amount, $currency) || !$this->serves($address)) {
			return [];
		}

		$titles = [];

		foreach (array_filter(Options::METHODS, [$this->options, 'offers']) as $method) {
			$own = $this->options->values["{$method}_title"][$this->shop->config->get('config_language_id')] ?? '';
			$titles[$method] = Shop::escape($own ?: $this->shop->texts()["text_title_$method"]);
		}

		return $titles;
	}

	public function button(): string {
		$language = $this->shop->language();

		return $this->shop->render('confirm', [
			'action'      => $this->shop->link($this->shop->route('confirm')),
			'warning'     => $this->options->warning($language),
			'unavailable' => (new Message('buyer_unavailable'))->in($language),
		]);
	}

	/** @return array{redirect?: string, error?: string} */
	public function confirm(): array {
		$order_id = (int)($this->shop->session->data['order_id'] ?? 0);

		try {
			$earlier = $this->settleEarlierOrder($order_id);

			if ($earlier) {
				return ['redirect' => Result::link($this->shop, $earlier)];
			}

			return ['redirect' => $this->orders->locked($order_id, fn(): string => $this->start($order_id))];
		} catch (ApiError $error) {
			// The order has no status, so only an alert shows the owner that sales are lost. One a day is enough.
			$day = 'not_started_' . date('Y-m-d');
			$note = $this->journal->explain('note_not_started', $error);
			$this->journal->note($order_id, $note, $day, !$this->journal->hasHandled($day));

			return ['error' => $error->forBuyer()->in($this->shop->language())];
		}
	}

	/** @return string Where the buyer goes next. */
	private function start(int $order_id): string {
		$order = $this->orders->find($order_id);
		$record = Record::find($this->shop, $order_id);

		if ($order && $order['order_status_id'] && $record) {
			return Result::link($this->shop, $record);
		}

		if (!$order || $order['order_status_id'] || !$this->options->offers($this->shop->methodOf($order))) {
			unset($this->shop->session->data['order_id']);

			return $this->shop->link('checkout/checkout');
		}

		$record ??= new Record($order_id);
		$payment = (new Attempts($this->shop))->start($order, $record);
		(new Visit($this->shop))->remember($order_id);

		$is_to_pay = $payment->status === 'pending' && $payment->code === '';

		return $is_to_pay ? $payment->checkoutUrl : Result::link($this->shop, $record);
	}

	/**
	 * A buyer who comes back to the checkout often gets a new order for the same cart, and Caddy cannot tell that the
	 * two are one purchase. So the earlier one's payment is canceled here.
	 *
	 * @return Record|null The earlier order, if this cart is paid for already, or may be.
	 */
	private function settleEarlierOrder(int $order_id): ?Record {
		$visit = new Visit($this->shop);
		$earlier = $visit->orderId() === $order_id ? null : Record::find($this->shop, $visit->orderId());

		if (!$earlier) {
			return null;
		}

		if ($this->orders->status($earlier->order_id)) {
			$is_placed = $earlier->hasMoney() || $earlier->hasLiveCode();

			return $is_placed && $visit->hasCartOf($earlier->order_id) ? $earlier : null;
		}

		try {
			if ($earlier->pending) {
				$this->options->client()->cancel($earlier->invoice);
			}
		} catch (ApiError $error) {
			// 409: it has ended, and the event that says how is on its way. The buyer is stopped for that only once.
			if ($error->getCode() === 409 && $visit->hasCartOf($earlier->order_id)) {
				$visit->forget();

				return $earlier;
			}

			if ($error->getCode() !== 409) {
				(new Cancellations($this->shop))->retryLater($earlier);
			}
		}

		$this->journal->abandon($earlier, $order_id);

		return null;
	}

	/** An order with nothing to ship may have no address, and is then in every zone. */
	private function serves(array $address): bool {
		$geo_zone_id = $this->options->number('geo_zone_id');

		return !$geo_zone_id || !$address || $this->shop->select('zone_to_geo_zone', sprintf(
			'`geo_zone_id` = %d AND `country_id` = %d AND `zone_id` IN (0, %d)',
			$geo_zone_id,
			$address['country_id'] ?? 0,
			$address['zone_id'] ?? 0
		));
	}
}

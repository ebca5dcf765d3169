<?php
/**
 * The stock of an order that awaits payment.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use Automattic\WooCommerce\Checkout\Helpers\ReserveStockException;
use CaddyEpay\Payment;
use WC_Order;

defined( 'ABSPATH' ) || exit;

/** Keeps an order's items from other buyers for as long as the order can be paid. */
final class Stock {

	/** The news of a payment at the last moment takes a while to come. */
	private const MARGIN_MINUTES = 60;

	/** Lengthens WooCommerce's reservation to the payment's life, unless the owner has switched reservations off. */
	public static function reserve( WC_Order $order, Payment $payment ): void {
		if ( $order->get_data_store()->get_stock_reduced( $order->get_id() ) ) {
			return;
		}
		$needed   = (int) ceil( ( $payment->expiresAt - time() ) / MINUTE_IN_SECONDS ) + self::MARGIN_MINUTES;
		$lengthen = static fn ( $minutes ): int => $minutes > 0 ? max( (int) $minutes, $needed ) : 0;
		add_filter( 'woocommerce_order_hold_stock_minutes', $lengthen );
		try {
			wc_reserve_stock_for_order( $order );
		} catch ( ReserveStockException $error ) {
			// The checkout has checked the stock, so this is an order that the owner made in spite of it.
			Shop::log( 'info', "Order {$order->get_id()}: no stock was reserved. {$error->getMessage()}" );
		} finally {
			remove_filter( 'woocommerce_order_hold_stock_minutes', $lengthen );
		}
	}

	/** Gives back the items of an order whose payment has ended unpaid. */
	public static function release( WC_Order $order ): void {
		if ( $order->has_status( 'failed' ) ) {
			// Versions of WooCommerce from before July 2026 do not do this. It restocks only once.
			wc_maybe_increase_stock_levels( $order->get_id() );
		} elseif ( ! Orders::is_from_checkout( $order ) ) {
			wc_release_stock_for_order( $order );
		}
	}
}

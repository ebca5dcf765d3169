<?php
/**
 * The address at which Caddy tells the shop of payments.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\Receiver;
use WC_Order;

defined( 'ABSPATH' ) || exit;

/** Hands each event to the library. */
final class Events {

	/** Adds the hooks. */
	public static function register(): void {
		add_action( 'woocommerce_api_caddy_epay', array( self::class, 'receive' ) );
		add_filter( 'woocommerce_payment_complete_order_status', array( self::class, 'paid_status' ), 10, 3 );
	}

	/** A query works with any permalink setting. */
	public static function url(): string {
		return home_url( '/?wc-api=caddy_epay' );
	}

	/** Answers the request, and ends it. */
	public static function receive(): void {
		( new Receiver( Shop::settings(), new Order_Store() ) )->serve();
		exit;
	}

	/**
	 * The owner's choice of status for a paid order.
	 *
	 * @param mixed $status   WooCommerce's choice.
	 * @param mixed $order_id Unused.
	 * @param mixed $order    The order.
	 * @return mixed
	 */
	public static function paid_status( $status, $order_id = 0, $order = null ) {
		$chosen = Shop::option( 'paid_status' );
		return '' !== $chosen && $order instanceof WC_Order && Orders::is_ours( $order ) ? $chosen : $status;
	}
}

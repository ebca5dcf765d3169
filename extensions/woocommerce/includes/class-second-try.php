<?php
/**
 * A buyer who is back at the checkout, with an unpaid order behind them.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\Message;
use CaddyEpay\Order;
use WC_Coupon;
use WC_Order;
use WP_REST_Request;

defined( 'ABSPATH' ) || exit;

/**
 * Keeps that order from holding a coupon or the last item against its own buyer.
 *
 * To every other buyer its coupons stay used, as it can still be paid.
 */
final class Second_Try {

	/** The order that this visitor left unpaid, noted as they place an order again. */
	private static int $earlier_id = 0;

	/** Adds the hooks: each of the last two steps once for the classic checkout, and once for the block. */
	public static function register(): void {
		add_filter( 'woocommerce_coupon_get_usage_count', array( self::class, 'uses_by_others' ), 10, 2 );
		add_filter( 'woocommerce_coupon_validate_user_usage_limit', array( self::class, 'checks_user_limit' ), 10, 3 );

		$on_placing = static fn ( callable $step ): callable => static function ( $subject, $request ) use ( $step ) {
			// The block also calls these hooks while the buyer types.
			$is_post = $request instanceof WP_REST_Request && 'POST' === $request->get_method();
			if ( $is_post && preg_match( '~/checkout$~', $request->get_route() ) ) {
				$step( $subject );
			}
		};
		$free       = array( self::class, 'free_coupons' );
		$cancel     = array( self::class, 'cancel_if_replaced' );
		add_action( 'woocommerce_before_checkout_process', $free );
		add_action( 'woocommerce_store_api_checkout_update_customer_from_request', $on_placing( $free ), 10, 2 );
		add_action( 'woocommerce_checkout_create_order', $cancel );
		add_action( 'woocommerce_store_api_checkout_update_order_from_request', $on_placing( $cancel ), 10, 2 );
	}

	/**
	 * Leaves out the use by this visitor's unpaid order, so that the coupon stays in their cart.
	 *
	 * @param mixed $count How often the coupon is used.
	 * @return mixed
	 */
	public static function uses_by_others( $count, WC_Coupon $coupon ) {
		return self::holds( $coupon ) ? max( 0, (int) $count - 1 ) : $count;
	}

	/**
	 * Puts off the limit for each buyer until the order is placed, when free_coupons() has made the count right.
	 *
	 * @param mixed $checks  WooCommerce's choice.
	 * @param mixed $user_id Unused.
	 */
	public static function checks_user_limit( $checks, $user_id, WC_Coupon $coupon ): bool {
		return $checks && ! self::holds( $coupon );
	}

	/** Takes back the unpaid order's use of its coupons, for the length of the request that places an order. */
	public static function free_coupons(): void {
		$order = self::unpaid_order();
		if ( ! $order ) {
			return;
		}
		self::$earlier_id = $order->get_id();
		if ( ! $order->get_coupon_codes() ) {
			return;
		}
		$treat_as_ended = static fn (): array => array( 'pending' );
		add_filter( 'woocommerce_update_coupon_usage_invalid_statuses', $treat_as_ended );
		wc_update_coupon_usage_counts( $order->get_id() );
		remove_filter( 'woocommerce_update_coupon_usage_invalid_statuses', $treat_as_ended );
		// If the checkout stops at an error, the order can still be paid, so it uses its coupons again.
		add_action( 'shutdown', static fn () => wc_update_coupon_usage_counts( $order->get_id() ) );
	}

	/** A changed cart makes a new order. The earlier one is canceled, which ends its payment and frees its stock. */
	public static function cancel_if_replaced( WC_Order $placed ): void {
		if ( 0 === self::$earlier_id || $placed->get_id() === self::$earlier_id ) {
			return;
		}
		$cancel = static function ( ?WC_Order $earlier ): void {
			if ( self::is_unpaid( $earlier ) ) {
				$earlier->update_status( 'cancelled', esc_html( Shop::write( new Message( 'note_replaced' ) ) ) );
			}
		};
		try {
			Orders::with_lock( self::$earlier_id, $cancel );
		} catch ( \RuntimeException $error ) {
			Shop::log( 'error', 'Order ' . self::$earlier_id . " was not canceled: {$error->getMessage()}" );
		}
	}

	/** Whether one of a coupon's uses is by this visitor's unpaid order. */
	private static function holds( WC_Coupon $coupon ): bool {
		$order = self::unpaid_order();
		return $order
			&& in_array( $coupon->get_code(), array_map( 'wc_format_coupon_code', $order->get_coupon_codes() ), true )
			&& $order->get_data_store()->get_recorded_coupon_usage_counts( $order );
	}

	/** WooCommerce forgets this order when the buyer reaches the thank-you page. */
	private static function unpaid_order(): ?WC_Order {
		$order_id = WC()->session ? absint( WC()->session->get( 'order_awaiting_payment' ) ) : 0;
		$order    = 0 === $order_id ? null : wc_get_order( $order_id );
		return $order instanceof WC_Order && self::is_unpaid( $order ) ? $order : null;
	}

	/** Whether the order was sent to ePay from the checkout, and nothing has come for it. */
	private static function is_unpaid( ?WC_Order $order ): bool {
		return $order
			&& $order->has_status( 'pending' )
			&& Orders::is_ours( $order )
			&& Orders::is_from_checkout( $order )
			&& Order::OPEN === Orders::state( $order );
	}
}

<?php
/**
 * Ends a payment that its order no longer needs.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\ApiError;
use CaddyEpay\Message;
use CaddyEpay\Order;
use CaddyEpay\Payment;
use WC_Order;

defined( 'ABSPATH' ) || exit;

/** Cancels what can still be paid once an order is canceled, deleted, or paid in another way. */
final class Cancellation {

	private const RETRY_HOOK = 'caddy_epay_cancel_again';
	/** These cover about a day. */
	private const RETRIES = 29;

	/** Adds the hooks. */
	public static function register(): void {
		add_action( 'woocommerce_order_status_changed', array( self::class, 'cancel_if_unneeded' ) );
		add_action( self::RETRY_HOOK, array( self::class, 'cancel_if_unneeded' ), 10, 2 );
		add_action( 'woocommerce_before_trash_order', array( self::class, 'cancel_removed' ) );
		add_action( 'woocommerce_before_delete_order', array( self::class, 'cancel_removed' ) );
		// Without HPOS, the admin pages remove an order as a post.
		add_action( 'wp_trash_post', array( self::class, 'cancel_removed' ) );
		add_filter( 'woocommerce_cancel_unpaid_order', array( self::class, 'may_time_out' ), 10, 2 );
	}

	/**
	 * Cancels, unless the order still awaits our payment.
	 *
	 * @param int|string $order_id The order.
	 */
	public static function cancel_if_unneeded( $order_id, int $failures = 0 ): void {
		$order = wc_get_order( $order_id );
		if ( ! $order instanceof WC_Order || ! $order->get_meta( Orders::OPEN ) ) {
			return;
		}
		// A bank transfer or a cheque puts the order on hold.
		$is_elsewhere = ! Orders::is_ours( $order ) && $order->has_status( 'on-hold' );
		if ( $is_elsewhere || Order::OPEN !== Orders::state( $order ) ) {
			self::cancel( $order, $failures );
		}
	}

	/**
	 * Cancels for an order that is about to go.
	 *
	 * @param int|string $order_id The order, or any other post.
	 */
	public static function cancel_removed( $order_id ): void {
		$order = wc_get_order( $order_id );
		if ( $order instanceof WC_Order && $order->get_meta( Orders::OPEN ) ) {
			self::cancel( $order );
		}
	}

	/**
	 * Keeps WooCommerce's own time limit from canceling an order that is paid, or can still be.
	 *
	 * @param mixed $may_cancel WooCommerce's choice.
	 */
	public static function may_time_out( $may_cancel, WC_Order $order ): bool {
		$attempt = $order->get_meta( Orders::ATTEMPT );
		if ( ! $may_cancel || ! $attempt || Order::OPEN !== Orders::state( $order ) ) {
			return (bool) $may_cancel;
		}
		if ( Shop::settings()->isCopy() ) {
			// A copy hears of no payment, and must not alert the owner to those of the real shop.
			return false;
		}
		try {
			$paid = Shop::client()->findPaid( Orders::reference( $order ) );
			if ( $paid ) {
				$tell = static fn ( ?WC_Order $fresh ) => self::tell_unheard( $fresh, $paid );
				Orders::with_lock( $order->get_id(), $tell );
			}
		} catch ( \RuntimeException $error ) {
			// WooCommerce asks again at its next round.
			Shop::log( 'error', "Order {$order->get_id()} may be paid, and is kept. {$error->getMessage()}" );
			return false;
		}
		return ! $paid && ! ( $order->get_meta( Orders::OPEN ) && time() < $attempt['expires_at'] );
	}

	/** Cancels the order's pending payments, or says why not and tries later. */
	public static function cancel( WC_Order $order, int $failures = 0 ): void {
		try {
			Shop::client()->cancelPending( Orders::reference( $order ) );
			$order->delete_meta_data( Orders::OPEN );
		} catch ( ApiError $error ) {
			Shop::log( 'error', "Order {$order->get_id()}: the payment was not canceled. {$error->getMessage()}" );
			if ( 0 === $failures ) {
				$detail = array( 'detail' => Shop::write( $error->advice ) );
				Orders::note( $order, new Message( 'note_not_canceled', $detail ) );
			}
			if ( $failures < self::RETRIES ) {
				Shop::retry( self::RETRY_HOOK, array( $order->get_id() ), $failures );
			}
			$order->update_meta_data( Orders::OPEN, 'yes' );
		}
		$order->save_meta_data();
	}

	/** Alerts once to a payment whose event has not come. Only that event marks the order paid. */
	private static function tell_unheard( ?WC_Order $order, Payment $paid ): void {
		if ( ! $order || Order::OPEN !== Orders::state( $order ) || $order->get_meta( Orders::UNHEARD ) ) {
			return;
		}
		$facts = array(
			'paid'    => ( '' === $paid->paidAmount ? $paid->amount : $paid->paidAmount ) . " $paid->currency",
			'invoice' => $paid->invoice,
		);
		$note  = new Message( 'note_unheard', $facts );
		Alerts::raise( "unheard $paid->invoice", $note, $order );
		Orders::note( $order, $note );
		$order->update_meta_data( Orders::UNHEARD, $paid->invoice );
		$order->save_meta_data();
	}
}

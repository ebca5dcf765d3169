<?php
/**
 * An EasyPay code's life after the checkout.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\ApiError;
use CaddyEpay\Health;
use CaddyEpay\Message;
use CaddyEpay\Money;
use CaddyEpay\Order;
use CaddyEpay\Payment;
use WC_Order;

defined( 'ABSPATH' ) || exit;

/** Replaces the code of an edited order, lets its buyer pay online instead, and tells them when it ends. */
final class Codes {

	private const RETRY_HOOK = 'caddy_epay_replace_code';

	/**
	 * The orders that this request has saved with a total other than their code's, by id. False once dealt with.
	 *
	 * @var array<int, bool>
	 */
	private static array $edited = array();

	/** Adds the hooks. */
	public static function register(): void {
		add_action( 'woocommerce_after_order_object_save', array( self::class, 'note_edit' ) );
		// One edit saves an order several times, so only the last total counts.
		add_action( 'shutdown', array( self::class, 'replace_edited' ), 0 );
		// The order's admin page has saved everything by 40, and sends its e-mails at 50.
		add_action( 'woocommerce_process_shop_order_meta', array( self::class, 'replace_edited' ), 45 );
		add_action( self::RETRY_HOOK, array( self::class, 'replace' ), 10, 2 );
		add_filter( 'woocommerce_valid_order_statuses_for_payment', array( self::class, 'payable_statuses' ), 10, 2 );
		add_filter( 'woocommerce_available_payment_gateways', array( self::class, 'online_methods' ) );
		add_action( 'before_woocommerce_pay_form', array( self::class, 'warn_of_withdrawal' ) );
	}

	/** Whether the order is on hold for a code, which may be overdue or for an earlier total. */
	public static function is_awaited( WC_Order $order ): bool {
		return $order->has_status( 'on-hold' )
			&& Orders::is_ours( $order )
			&& $order->get_meta( Orders::OPEN )
			&& ! empty( $order->get_meta( Orders::ATTEMPT )['code'] )
			&& Order::OPEN === Orders::state( $order );
	}

	/** Whether the awaited code is for an amount other than the order's total. */
	public static function is_outdated( WC_Order $order ): bool {
		return self::is_awaited( $order ) && Orders::total( $order ) !== $order->get_meta( Orders::ATTEMPT )['amount'];
	}

	/** Whether the buyer should pay the code now. */
	public static function is_payable( WC_Order $order ): bool {
		return self::is_awaited( $order ) && ! self::is_outdated( $order ) && ! self::is_overdue( $order );
	}

	/** Whether the awaited code is past its deadline. */
	public static function is_overdue( WC_Order $order ): bool {
		return self::is_awaited( $order ) && time() >= $order->get_meta( Orders::ATTEMPT )['expires_at'];
	}

	/** Asks Caddy about an overdue code, as the owner can extend it there and no event tells of that. */
	public static function with_current_deadline( WC_Order $order ): WC_Order {
		if ( ! self::is_overdue( $order ) ) {
			return $order;
		}
		$update = static function ( ?WC_Order $fresh ): ?WC_Order {
			if ( $fresh && self::is_overdue( $fresh ) ) {
				$attempt               = $fresh->get_meta( Orders::ATTEMPT );
				$payment               = Shop::client( Health::TIMEOUT_SECONDS )->payment( $attempt['invoice'] );
				$attempt['expires_at'] = $payment->expiresAt;
				$attempt['deadline']   = Payment::deadline( $payment->expiresAt );
				$fresh->update_meta_data( Orders::ATTEMPT, $attempt );
				$fresh->save_meta_data();
			}
			return $fresh;
		};
		try {
			return Orders::with_lock( $order->get_id(), $update ) ?? $order;
		} catch ( \RuntimeException $error ) {
			return $order;
		}
	}

	/** Whether a buyer with a code has another way to choose. */
	public static function offers_online(): bool {
		return ( Gateway::is_on( 'card' ) || Gateway::is_on( 'epay' ) ) && ! Shop::settings()->isCopy();
	}

	/** E-mails the buyer that the order's code can no longer be paid. */
	public static function tell_ended( WC_Order $order ): void {
		$facts = $order->get_meta( Orders::ATTEMPT ) + array( 'link' => $order->get_checkout_payment_url() );
		$key   = $order->needs_payment() ? 'buyer_code_ended_pay' : 'buyer_code_ended_canceled';
		Orders::tell_buyer( $order, new Message( $key, $facts ) );
	}

	/**
	 * Notes an order for replace_edited().
	 *
	 * @param mixed $order An order that was saved.
	 */
	public static function note_edit( $order ): void {
		if ( $order instanceof WC_Order && self::is_outdated( $order ) ) {
			self::$edited += array( $order->get_id() => true );
		}
	}

	/** Replaces the codes of the orders that this request has edited. */
	public static function replace_edited(): void {
		foreach ( array_keys( array_filter( self::$edited ) ) as $order_id ) {
			self::replace( $order_id );
		}
	}

	/** Gives the order a code for its present total, or says why not and tries later. */
	public static function replace( int $order_id, int $failures = 0 ): void {
		self::$edited[ $order_id ] = false;
		try {
			Orders::with_lock( $order_id, static fn ( ?WC_Order $order ) => self::issue( $order, $failures ) );
		} catch ( \RuntimeException $error ) {
			Shop::log( 'error', "Order $order_id: the code was not replaced. {$error->getMessage()}" );
			Shop::retry( self::RETRY_HOOK, array( $order_id ), $failures );
		}
	}

	/**
	 * Opens the pay page to an order with a code. Elsewhere it stays on hold, or a new cart could take it over.
	 *
	 * @param mixed $statuses The statuses in which an order can be paid.
	 * @param mixed $order    The order.
	 * @return mixed
	 */
	public static function payable_statuses( $statuses, $order = null ) {
		$is_being_paid = $order instanceof WC_Order && Orders::id_on_pay_page() === $order->get_id();
		return $is_being_paid && self::is_awaited( $order ) ? array_merge( $statuses, array( 'on-hold' ) ) : $statuses;
	}

	/**
	 * Offers that buyer only our two online methods, with which Caddy withdraws the code as the payment starts.
	 *
	 * @param mixed $gateways The available gateways, by id.
	 * @return mixed
	 */
	public static function online_methods( $gateways ) {
		$order = Orders::id_on_pay_page() ? wc_get_order( Orders::id_on_pay_page() ) : null;
		if ( ! $order instanceof WC_Order || ! self::is_awaited( $order ) ) {
			return $gateways;
		}
		return array_intersect_key( $gateways, array_flip( array( Gateway::IDS['card'], Gateway::IDS['epay'] ) ) );
	}

	/** On the pay page. */
	public static function warn_of_withdrawal( WC_Order $order ): void {
		if ( self::is_awaited( $order ) ) {
			$warning = new Message( 'buyer_code_withdrawal', $order->get_meta( Orders::ATTEMPT ) );
			wc_print_notice( esc_html( Shop::say( $warning ) ), 'notice' );
		}
	}

	/**
	 * Caddy withdraws the old code as it makes the new one.
	 *
	 * @throws ApiError If Caddy did not.
	 */
	private static function issue( ?WC_Order $order, int $failures ): void {
		if ( ! $order || ! self::is_outdated( $order ) ) {
			return;
		}
		$old = $order->get_meta( Orders::ATTEMPT );
		if ( ! Money::isPayable( (float) $order->get_total(), $order->get_currency() ) ) {
			// Without its attempt, the order is not canceled together with the code.
			$order->delete_meta_data( Orders::ATTEMPT );
			Cancellation::cancel( $order );
			Orders::tell_buyer( $order, new Message( 'buyer_code_ended', $old ) );
			return;
		}
		// If Caddy's answer is lost, the old code must not be shown again, even for its old total.
		$order->update_meta_data( Orders::ATTEMPT, array( 'amount' => '' ) + $old );
		$order->save_meta_data();
		try {
			$payment = ( new Gateway( 'easypay' ) )->start_payment( $order, get_locale() );
		} catch ( ApiError $error ) {
			if ( 409 === $error->getCode() ) {
				// The old code has been paid, and its event alerts the owner.
				return;
			}
			if ( 0 === $failures ) {
				$note = new Message( 'note_code_not_replaced', array( 'detail' => Shop::write( $error->advice ) ) );
				Alerts::raise( "replace {$old['invoice']}", $note, $order );
				Orders::note( $order, $note );
			}
			throw $error;
		}
		$order->save_meta_data();
		if ( 'pending' === $payment->status && $payment->code !== $old['code'] ) {
			$facts = array( 'old' => $old['code'] ) + $order->get_meta( Orders::ATTEMPT );
			Orders::tell_buyer( $order, new Message( 'buyer_code_replaced', $facts ) );
		}
	}
}

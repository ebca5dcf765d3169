<?php
/**
 * What is kept with an order.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\Message;
use CaddyEpay\Money;
use CaddyEpay\Order;
use CaddyEpay\Payment;
use CaddyEpay\Reference;
use WC_Order;

defined( 'ABSPATH' ) || exit;

/** Reads, locks and annotates orders, through WooCommerce's own storage, whichever is in use. */
final class Orders {

	/** The latest attempt: invoice, amount, code and expires_at. */
	public const ATTEMPT = '_caddy_epay_attempt';
	/** Every attempt, by invoice, for the payment box and the search. */
	public const PAYMENTS = '_caddy_epay_payments';
	/** Set while some attempt may still be payable. */
	public const OPEN = '_caddy_epay_open';
	/** The invoice that marked the order paid. */
	public const PAID = '_caddy_epay_paid';
	/** The invoice whose money a person must look at. */
	public const HELD = '_caddy_epay_held';
	/** The amount and currency that came after the order had gone ahead by another method. */
	public const INSTEAD = '_caddy_epay_instead';
	/** The paid invoice of which the owner has been told, though its event has not come. */
	public const UNHEARD = '_caddy_epay_unheard';
	/** The ids of the events that have been applied. */
	public const EVENTS = '_caddy_epay_events';

	/** Caddy gives an event 15 seconds. */
	private const LOCK_SECONDS = 10;

	/** What Caddy knows the order by. */
	public static function reference( WC_Order $order ): string {
		return Reference::make( $order->get_id(), $order->get_order_key() );
	}

	/** Whether the order is to be paid by one of our methods. */
	public static function is_ours( WC_Order $order ): bool {
		return in_array( $order->get_payment_method(), Gateway::IDS, true );
	}

	/** Whether a buyer placed the order, and not the owner or another program. */
	public static function is_from_checkout( WC_Order $order ): bool {
		return in_array( $order->get_created_via(), array( 'checkout', 'store-api' ), true );
	}

	/** The order that this request is the pay page of, or 0. */
	public static function id_on_pay_page(): int {
		return absint( $GLOBALS['wp']->query_vars['order-pay'] ?? 0 );
	}

	/** The total and its currency, spelled as an attempt's amount is. */
	public static function total( WC_Order $order ): string {
		return Money::format( (float) $order->get_total() ) . ' ' . $order->get_currency();
	}

	/** Whether this visitor's cart is what the order was made from. An order made by hand has an empty cart's hash. */
	public static function is_in_cart( WC_Order $order ): bool {
		return WC()->cart && ! WC()->cart->is_empty() && $order->has_cart_hash( WC()->cart->get_cart_hash() );
	}

	/**
	 * Runs $work with the order as it is now (null if it is gone), while no other event or checkout of ours can.
	 *
	 * The lock is the database's, so it holds across machines and ends with a process that dies.
	 *
	 * @return mixed What $work returns.
	 * @throws \RuntimeException If the lock cannot be had.
	 */
	public static function with_lock( int $order_id, callable $work ) {
		global $wpdb;
		$name = 'caddy_epay_' . md5( DB_NAME . "/$wpdb->prefix/$order_id" );
		if ( ! $wpdb->get_var( $wpdb->prepare( 'SELECT GET_LOCK(%s, %d)', $name, self::LOCK_SECONDS ) ) ) {
			throw new \RuntimeException( 'another request is working on the order' );
		}
		try {
			return $work( self::fresh( $order_id ) );
		} finally {
			$wpdb->query( $wpdb->prepare( 'SELECT RELEASE_LOCK(%s)', $name ) );
		}
	}

	/** The order as it is stored, whatever this request has read before. */
	public static function fresh( int $order_id ): ?WC_Order {
		if ( wp_cache_supports( 'flush_runtime' ) ) {
			wp_cache_flush_runtime();
		}
		$order = wc_get_order( $order_id );
		return $order instanceof WC_Order && ! $order->has_status( 'trash' ) ? $order : null;
	}

	/** One of the library's Order states. */
	public static function state( WC_Order $order ): string {
		if ( $order->get_meta( self::PAID ) || ! self::awaits_money( $order ) ) {
			return Order::PAID;
		}
		if ( $order->get_meta( self::HELD ) ) {
			return Order::HELD;
		}
		return $order->has_status( 'cancelled' ) ? Order::CANCELED : Order::OPEN;
	}

	/** The order as the library's rule takes it. */
	public static function for_rule( WC_Order $order ): Order {
		$total = (float) $order->get_total();
		$facts = new Order( self::reference( $order ), self::state( $order ), $total, $order->get_currency() );

		$facts->invoice     = self::is_ours( $order ) ? $order->get_meta( self::ATTEMPT )['invoice'] ?? '' : '';
		$facts->eventIds    = array_filter( (array) $order->get_meta( self::EVENTS ) );
		$facts->paidInvoice = (string) $order->get_meta( self::PAID );
		if ( '' === $facts->paidInvoice && Order::PAID === $facts->state ) {
			// Another plugin can crash between WooCommerce's storing a payment and our storing it.
			$facts->paidInvoice = $order->get_transaction_id();
		}
		return $facts;
	}

	/**
	 * What keep_payment() has kept.
	 *
	 * @return array<string, array<string, string>>
	 */
	public static function payments( WC_Order $order ): array {
		return array_filter( (array) $order->get_meta( self::PAYMENTS ) );
	}

	/** Keeps what the owner may look up of a payment. The caller saves the order. */
	public static function keep_payment( WC_Order $order, Payment $payment ): void {
		$money = static fn ( string $amount ): string => (float) $amount > 0 ? "$amount $payment->currency" : '';
		$kept  = self::payments( $order );
		// An operator can send an old event again.
		if ( 'paid' !== $payment->status && ! empty( $kept[ $payment->invoice ]['paid'] ) ) {
			return;
		}
		$kept[ $payment->invoice ] = array(
			'code'     => $payment->code,
			'paid'     => $money( $payment->paidAmount ),
			'stan'     => $payment->stan,
			'bcode'    => $payment->bcode,
			'refunded' => $money( $payment->refundedAmount ),
		);
		$order->update_meta_data( self::PAYMENTS, $kept );
	}

	/** The invoice that marked the order paid, or else one that brought money for it; "" if none did. */
	public static function paid_invoice( WC_Order $order ): string {
		$paid     = array_filter( self::payments( $order ), static fn ( array $kept ): bool => '' !== $kept['paid'] );
		$invoices = array( $order->get_meta( self::PAID ), $order->get_meta( self::HELD ), array_key_first( $paid ) );
		return (string) current( array_filter( $invoices ) );
	}

	/** Adds a note for the buyer, which WooCommerce e-mails to them and shows in their account. */
	public static function tell_buyer( WC_Order $order, Message $note ): void {
		$order->add_order_note( esc_html( Shop::write( $note ) ), 1 );
	}

	/** Adds a private note, and logs it. */
	public static function note( WC_Order $order, Message $note ): void {
		$warning = Shop::settings()->warning();
		$order->add_order_note( esc_html( Shop::write( $note ) . ( $warning ? ' ' . Shop::write( $warning ) : '' ) ) );
		Shop::log( 'info', "Order {$order->get_id()}: {$note->in( 'en' )}" );
	}

	/** Whether payment_complete would take the order in its present status. */
	private static function awaits_money( WC_Order $order ): bool {
		$statuses = array( 'on-hold', 'pending', 'failed', 'cancelled' );
		return $order->has_status(
			apply_filters( 'woocommerce_valid_order_statuses_for_payment_complete', $statuses, $order )
		);
	}
}

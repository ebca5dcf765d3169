<?php
/**
 * WooCommerce's orders, as the library's Receiver needs them.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\Decision;
use CaddyEpay\Event;
use CaddyEpay\Order;
use CaddyEpay\OrderStore;
use CaddyEpay\Payment;
use WC_Order;

defined( 'ABSPATH' ) || exit;

/** Stores what the library decides. The interface describes each method. */
final class Order_Store implements OrderStore {

	private const TEST_OPTION = 'caddy_epay_test_invoice';

	/** The order that is locked now. */
	private ?WC_Order $order = null;

	/** Loads the order too. */
	public function locked( int $order_id, callable $work ): void {
		$run = function ( ?WC_Order $order ) use ( $work ): void {
			$this->order = $order;
			$work();
		};
		Orders::with_lock( $order_id, $run );
	}

	/** The order has the ids of all its events. */
	public function find( int $order_id, string $event_id ): ?Order {
		return $this->order ? Orders::for_rule( $this->order ) : null;
	}

	/** By e-mail, and by a notice in the admin pages. */
	public function alert( int $order_id, Decision $decision, Event $event ): void {
		Alerts::raise( $event->id, $decision->note, 0 === $order_id ? null : $this->order );
	}

	/** What is only meta data is saved by record(). */
	public function apply( int $order_id, Decision $decision, Event $event ): void {
		$had_code = Codes::is_awaited( $this->order );
		if ( Decision::NOTE !== $decision->action ) {
			$this->order = self::change( $this->order, $decision, $event->payment );
		}
		if ( Decision::CANCEL === $decision->action && $had_code ) {
			Codes::tell_ended( $this->order );
		}
		if ( $decision->paidInstead ) {
			$received = "{$event->payment->paidAmount} {$event->payment->currency}";
			$this->order->update_meta_data( Orders::INSTEAD, $received );
		}
		if ( Shop::settings()->expects( $event->payment ) ) {
			Orders::keep_payment( $this->order, $event->payment );
		}
	}

	/** As a private order note. */
	public function record( int $order_id, Decision $decision, Event $event ): void {
		Orders::note( $this->order, $decision->note );
		$event_ids = array_merge( Orders::for_rule( $this->order )->eventIds, array( $event->id ) );
		$this->order->update_meta_data( Orders::EVENTS, array_values( array_unique( $event_ids ) ) );
		$this->order->save();
	}

	/** WooCommerce's scheduler tries again. */
	public function cancelPending( int $order_id ): void {
		Cancellation::cancel( $this->order );
	}

	/** As an option. */
	public function saveTestInvoice( string $invoice ): void {
		update_option( self::TEST_OPTION, $invoice, false );
	}

	/** From the database, as get_option would remember its first answer. */
	public function testInvoice(): string {
		global $wpdb;
		return (string) $wpdb->get_var(
			$wpdb->prepare( "SELECT option_value FROM $wpdb->options WHERE option_name = %s", self::TEST_OPTION )
		);
	}

	/** At most one refusal a minute, so that a stranger cannot fill the disk. */
	public function log( string $level, string $line ): void {
		if ( 'warning' === $level ) {
			if ( get_transient( 'caddy_epay_refusal' ) ) {
				return;
			}
			set_transient( 'caddy_epay_refusal', 1, MINUTE_IN_SECONDS );
		}
		Shop::log( $level, $line );
	}

	/**
	 * Moves the order to its new status, and returns it as stored.
	 *
	 * @throws \RuntimeException If it was not stored, which WooCommerce only logs.
	 */
	private static function change( WC_Order $order, Decision $decision, Payment $payment ): WC_Order {
		$before = $order->get_status();
		$order->delete_meta_data( Orders::OPEN );
		if ( Decision::PAY === $decision->action ) {
			// The buyer may have chosen another method since this attempt.
			$gateway = WC()->payment_gateways()->payment_gateways()[ Gateway::IDS[ $payment->method ] ?? '' ] ?? null;
			if ( $gateway && $gateway->id !== $order->get_payment_method() ) {
				$order->set_payment_method( $gateway );
			}
			$is_done = $order->payment_complete( $payment->invoice );
		} elseif ( Decision::HOLD === $decision->action ) {
			$order->update_meta_data( Orders::HELD, $payment->invoice );
			$is_done = $order->update_status( 'on-hold' );
		} else {
			$is_done = $order->update_status( self::unpaid_status( $order, $decision ) );
		}

		$stored = Orders::fresh( $order->get_id() );
		if ( ! $is_done || ! $stored || ( $stored->has_status( $before ) && ! $order->has_status( $before ) ) ) {
			throw new \RuntimeException( 'WooCommerce lost the status of order ' . absint( $order->get_id() ) );
		}
		if ( Decision::PAY === $decision->action ) {
			$stored->update_meta_data( Orders::PAID, $payment->invoice );
		} elseif ( Decision::HOLD !== $decision->action ) {
			Stock::release( $stored );
		}
		return $stored;
	}

	/** The status of an order whose latest attempt was refused or has ended. */
	private static function unpaid_status( WC_Order $order, Decision $decision ): string {
		if ( Decision::FAIL === $decision->action ) {
			return Shop::option( 'denied_status' );
		}
		// The link that the owner sent must go on working. WooCommerce's own time limit spares such orders too.
		return Orders::is_from_checkout( $order ) ? Shop::option( 'expired_status' ) : 'pending';
	}
}

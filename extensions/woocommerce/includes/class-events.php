<?php
/**
 * The address at which Caddy tells the shop of payments.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\Answer;
use CaddyEpay\Decision;
use CaddyEpay\Event;
use CaddyEpay\Payment;
use CaddyEpay\Reference;
use CaddyEpay\Refusal;
use CaddyEpay\Rule;
use WC_Order;

defined( 'ABSPATH' ) || exit;

/** Verifies an event, asks the library's rule, and stores its decision. */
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
		// WooCommerce has sent a status line of 200, which only another such line replaces.
		status_header( 500 );
		Answer::begin();
		try {
			$event = Event::verified( Shop::settings(), $_SERVER, Event::requestBody(), time() );
			$apply = static fn ( ?WC_Order $order ) => self::apply( $event, $order );
			Orders::with_lock( Reference::orderId( $event->payment->order ) ?? 0, $apply );
			status_header( 200 );
			Answer::acknowledge();
		} catch ( Refusal $refusal ) {
			// Anyone can call this address, and must not be able to fill the disk.
			if ( ! get_transient( 'caddy_epay_refusal' ) ) {
				set_transient( 'caddy_epay_refusal', 1, MINUTE_IN_SECONDS );
				Shop::log( 'warning', "An event was refused: {$refusal->getMessage()}" );
			}
			status_header( $refusal->getCode() );
			Answer::refuse( $refusal->getCode(), $refusal->getMessage() );
		} catch ( \Throwable $error ) {
			Shop::log( 'error', "An event was not stored, and will come again: {$error->getMessage()}" );
			Answer::refuse( 500, 'the event was not stored: see the caddy-epay log in WooCommerce' );
		}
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

	/** The owner is told first and the event's id is stored last, so that a crash in between loses neither. */
	private static function apply( Event $event, ?WC_Order $order ): void {
		$decision = Rule::decide( Shop::settings(), $event, $order ? Orders::for_rule( $order ) : null );
		if ( Decision::IGNORE === $decision->action ) {
			$order = null;
		}
		if ( $decision->alert ) {
			Alerts::raise( $event->id, $decision->note, $order );
		}
		if ( ! $order ) {
			Shop::log( 'info', $decision->note->in( 'en' ) );
			return;
		}
		if ( Decision::NOTE !== $decision->action ) {
			$order = self::change( $order, $decision, $event->payment );
		}
		if ( $decision->paidInstead ) {
			$order->update_meta_data( Orders::INSTEAD, "{$event->payment->paidAmount} {$event->payment->currency}" );
		}
		Orders::note( $order, $decision->note );
		$event_ids = array_merge( Orders::for_rule( $order )->eventIds, array( $event->id ) );
		$order->update_meta_data( Orders::EVENTS, array_values( array_unique( $event_ids ) ) );
		$order->save();
		if ( $decision->cancelPending ) {
			Cancellation::cancel( $order );
		}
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
			$setting = Decision::FAIL === $decision->action ? 'denied_status' : 'expired_status';
			$is_done = $order->update_status( Shop::option( $setting ) );
		}

		$stored = Orders::fresh( $order->get_id() );
		if ( ! $is_done || ! $stored || ( $stored->has_status( $before ) && ! $order->has_status( $before ) ) ) {
			throw new \RuntimeException( 'WooCommerce lost the status of order ' . absint( $order->get_id() ) );
		}
		if ( Decision::PAY === $decision->action ) {
			$stored->update_meta_data( Orders::PAID, $payment->invoice );
		}
		return $stored;
	}
}

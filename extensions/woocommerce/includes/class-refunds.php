<?php
/**
 * Records WooCommerce's refunds in Caddy.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\ApiError;
use CaddyEpay\Message;
use CaddyEpay\Money;
use CaddyEpay\Payment;
use WC_Order;
use WC_Order_Refund;

defined( 'ABSPATH' ) || exit;

/** It goes one way only: a refund that is recorded in Caddy comes back as a note, so no loop can form. */
final class Refunds {

	/** On a refund: its reference in Caddy, once it is recorded there. */
	private const REFERENCE = '_caddy_epay_reference';
	/** On a refund: set while recording it is being retried. */
	public const WAITING = '_caddy_epay_waiting';

	private const PREFIX       = 'woocommerce-';
	private const RETRY_HOOK   = 'caddy_epay_record_refund';
	private const REASON_CHARS = 200;

	/** Adds the hooks. */
	public static function register(): void {
		add_action( 'woocommerce_order_refunded', array( self::class, 'copy_to_caddy' ), 10, 2 );
		add_action( self::RETRY_HOOK, array( self::class, 'copy_to_caddy' ), 10, 3 );
		add_action(
			'woocommerce_refund_deleted',
			static fn ( $refund_id, $order_id ) => self::copy_to_caddy( $order_id, $refund_id ),
			10,
			2
		);
		add_action(
			'woocommerce_rest_delete_shop_order_refund_object',
			static fn ( $refund, $response, $request ) => self::copy_to_caddy( $request['order_id'], $request['id'] ),
			10,
			3
		);
	}

	/**
	 * Records a refund, or takes back one that was deleted. It is retried until Caddy accepts or refuses it.
	 *
	 * @param int|string $order_id  The order.
	 * @param int|string $refund_id Its refund.
	 */
	public static function copy_to_caddy( $order_id, $refund_id, int $failures = 0 ): void {
		$order = wc_get_order( $order_id );
		if ( ! $order instanceof WC_Order || '' === Orders::paid_invoice( $order ) ) {
			return;
		}
		try {
			$copy = static fn ( ?WC_Order $fresh ) => self::copy( $fresh ?? $order, (int) $refund_id, $failures );
			Orders::with_lock( $order->get_id(), $copy );
		} catch ( \RuntimeException $error ) {
			Shop::log( 'error', "Order $order_id: refund $refund_id is not in Caddy yet. {$error->getMessage()}" );
			Shop::retry( self::RETRY_HOOK, array( (int) $order_id, (int) $refund_id ), $failures );
		}
	}

	/**
	 * Does the work under the order's lock.
	 *
	 * @throws ApiError If it is worth trying again.
	 */
	private static function copy( WC_Order $order, int $refund_id, int $failures ): void {
		$refund = wc_get_order( $refund_id );
		try {
			$payment = Shop::client()->payment( Orders::paid_invoice( $order ) );
			if ( $refund instanceof WC_Order_Refund ) {
				self::record( $order, $refund, $payment );
			} else {
				self::take_back( self::PREFIX . $refund_id, $payment );
			}
			self::mark_waiting( $refund, false );
		} catch ( ApiError $error ) {
			$detail     = array( 'detail' => Shop::write( $error->advice ) );
			$is_refused = 'api_refused' === $error->advice->key
				&& in_array( $error->getCode(), array( 404, 409, 422 ), true );
			self::mark_waiting( $refund, ! $is_refused );
			if ( $is_refused ) {
				$note = new Message( 'note_refund_refused', $detail );
				Alerts::raise( "refund $refund_id", $note, $order );
				Orders::note( $order, $note );
				return;
			}
			if ( 0 === $failures ) {
				Orders::note( $order, new Message( 'note_refund_waits', $detail ) );
			}
			throw $error;
		}
	}

	/** Caddy's event for it leaves the note. */
	private static function record( WC_Order $order, WC_Order_Refund $refund, Payment $payment ): void {
		$amount = Money::format( (float) $refund->get_amount() );
		if ( '0.00' === $amount || $refund->get_meta( self::REFERENCE ) ) {
			return;
		}
		$reference = self::PREFIX . $refund->get_id();
		$is_known  = in_array( $reference, array_column( $payment->refunds, 'reference' ), true );
		$twin      = $is_known ? '' : self::twin( $order, $amount, $payment );
		if ( '' === $twin ) {
			$reason = mb_substr( trim( $refund->get_reason() ), 0, self::REASON_CHARS );
			Shop::client()->recordRefund( $payment->invoice, $reference, $amount, $reason, self::made_at( $refund ) );
		} else {
			$facts = array(
				'amount'    => "$amount $payment->currency",
				'reference' => $twin,
			);
			Orders::note( $order, new Message( 'note_refund_known', $facts ) );
		}
		$refund->update_meta_data( self::REFERENCE, '' === $twin ? $reference : $twin );
		$refund->save_meta_data();
	}

	/** The reference of a refund of this amount that the owner recorded in Caddy and not yet here; else "". */
	private static function twin( WC_Order $order, string $amount, Payment $payment ): string {
		$reference_of = static fn ( WC_Order_Refund $refund ): string => (string) $refund->get_meta( self::REFERENCE );
		$taken        = array_map( $reference_of, $order->get_refunds() );
		foreach ( $payment->refunds as $recorded ) {
			$is_free = 0 !== strpos( $recorded->reference, self::PREFIX )
				&& ! in_array( $recorded->reference, $taken, true );
			if ( $is_free && ! $recorded->isVoided && $recorded->amount === $amount ) {
				return $recorded->reference;
			}
		}
		return '';
	}

	/** When a refund that had to wait was made; null for a new one, so that a fast clock here does no harm. */
	private static function made_at( WC_Order_Refund $refund ): ?int {
		$time = $refund->get_date_created() ? $refund->get_date_created()->getTimestamp() : time();
		return $time < time() - 10 * MINUTE_IN_SECONDS ? $time : null;
	}

	/** Only what this plugin recorded is taken back. */
	private static function take_back( string $reference, Payment $payment ): void {
		foreach ( $payment->refunds as $recorded ) {
			if ( $recorded->reference === $reference && ! $recorded->isVoided ) {
				Shop::client()->voidRefund( $payment->invoice, $reference );
			}
		}
	}

	/**
	 * The order's payment box shows a refund that waits.
	 *
	 * @param mixed $refund The refund, unless it was deleted.
	 */
	private static function mark_waiting( $refund, bool $is_waiting ): void {
		if ( $refund instanceof WC_Order_Refund ) {
			$refund->update_meta_data( self::WAITING, $is_waiting ? 'yes' : '' );
			$refund->save_meta_data();
		}
	}
}

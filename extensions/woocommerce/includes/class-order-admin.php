<?php
/**
 * ePay in the owner's pages for orders.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\ApiError;
use CaddyEpay\Caddyfile;
use CaddyEpay\Health;
use CaddyEpay\Message;
use WC_Order;
use WC_Order_Refund;

defined( 'ABSPATH' ) || exit;

/** The payment box on an order, and the search by code or invoice. */
final class Order_Admin {

	/** Adds the hooks. */
	public static function register(): void {
		add_action( 'add_meta_boxes', array( self::class, 'add_box' ), 10, 2 );
		add_filter( 'woocommerce_order_table_search_query_meta_keys', array( self::class, 'search_keys' ) );
		add_filter( 'woocommerce_shop_order_search_fields', array( self::class, 'search_keys' ) );
	}

	/**
	 * Adds the box to an order that has gone to ePay.
	 *
	 * @param mixed $screen  The screen's id.
	 * @param mixed $subject The order, or without HPOS its post, or whatever another screen edits.
	 */
	public static function add_box( $screen, $subject = null ): void {
		$order = $subject instanceof \WP_Post && 'shop_order' === $screen ? wc_get_order( $subject->ID ) : $subject;
		if ( $order instanceof WC_Order && '' !== self::invoice( $order ) ) {
			add_meta_box( 'caddy-epay-payment', 'ePay.bg', static fn () => self::show( $order ), null, 'side', 'high' );
		}
	}

	/**
	 * Searches the payments too, but only for a long number: most invoices hold any short one, such as an order's.
	 *
	 * @param mixed $keys The meta keys that WooCommerce searches.
	 * @return mixed
	 */
	public static function search_keys( $keys ) {
		// phpcs:ignore WordPress.Security.NonceVerification.Recommended -- It changes nothing.
		$term = sanitize_text_field( wp_unslash( $_GET['s'] ?? $_GET['search'] ?? '' ) );
		$ours = array( Orders::PAYMENTS, Orders::ATTEMPT, Orders::PAID );
		return preg_match( '/^\d{10,40}$/D', $term ) ? array_merge( (array) $keys, $ours ) : $keys;
	}

	/** Prints the box. */
	private static function show( WC_Order $order ): void {
		$invoice = self::invoice( $order );
		$payment = self::payment( $order, $invoice );
		$rows    = array(
			__( 'Invoice', 'caddy-epay' )           => $invoice,
			__( 'EasyPay code', 'caddy-epay' )      => $payment['code'] ?? '',
			__( 'Received', 'caddy-epay' )          => $payment['paid'] ?? '',
			'STAN'                                  => $payment['stan'] ?? '',
			'BCODE'                                 => $payment['bcode'] ?? '',
			__( 'Refunds in Caddy', 'caddy-epay' )  => $payment['refunded'] ?? '',
		);
		foreach ( array_filter( $rows, 'strlen' ) as $label => $value ) {
			printf( '<p>%s: <strong>%s</strong></p>', esc_html( $label ), esc_html( $value ) );
		}
		$is_waiting = static fn ( WC_Order_Refund $refund ): bool => (bool) $refund->get_meta( Refunds::WAITING );
		if ( array_filter( $order->get_refunds(), $is_waiting ) ) {
			echo '<p><strong>', esc_html__( 'A refund is not recorded in Caddy yet.', 'caddy-epay' ), '</strong></p>';
		}
		if ( '' !== Orders::paid_invoice( $order ) ) {
			printf( '<p class="description">%s</p>', esc_html( Shop::say( new Message( 'refund_moves_no_money' ) ) ) );
		}
		printf(
			'<p><a href="%s" target="_blank" rel="noreferrer">%s</a></p>',
			esc_url( Caddyfile::dashboardUrl( Shop::settings(), Events::url(), Shop::place(), $invoice ) ),
			esc_html__( 'Open in the dashboard', 'caddy-epay' )
		);
	}

	/** The invoice that brought money, or else the latest one; "" if there is none. */
	private static function invoice( WC_Order $order ): string {
		$paid = Orders::paid_invoice( $order );
		return '' === $paid ? $order->get_meta( Orders::ATTEMPT )['invoice'] ?? '' : $paid;
	}

	/**
	 * What is kept of a payment. Version 1.0 kept no STAN or BCODE, so Caddy is asked for those once.
	 *
	 * @return array<string, string>
	 */
	private static function payment( WC_Order $order, string $invoice ): array {
		if ( ! isset( Orders::payments( $order )[ $invoice ] ) ) {
			try {
				Orders::keep_payment( $order, Shop::client( Health::TIMEOUT_SECONDS )->payment( $invoice ) );
				$order->save_meta_data();
			} catch ( ApiError $error ) {
				Shop::log( 'info', "Order {$order->get_id()}: its payment was not read. {$error->getMessage()}" );
			}
		}
		return Orders::payments( $order )[ $invoice ] ?? array();
	}
}

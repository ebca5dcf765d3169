<?php
/**
 * What buyers and the owner see of a payment.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\Message;
use CaddyEpay\Order;
use WC_Order;

defined( 'ABSPATH' ) || exit;

/** Shows where a payment stands, from the order alone: arriving at a page proves nothing. */
final class Display {

	/** Adds the hooks. */
	public static function register(): void {
		add_action( 'woocommerce_before_thankyou', array( self::class, 'on_page' ) );
		add_filter( 'woocommerce_thankyou_order_received_text', array( self::class, 'thanks' ), 10, 2 );
		add_action( 'woocommerce_view_order', array( self::class, 'on_page' ), 5 );
		add_action( 'woocommerce_email_before_order_table', array( self::class, 'in_email' ), 10, 3 );
		add_action( 'woocommerce_admin_order_data_after_billing_address', array( self::class, 'to_owner' ) );
		add_action( 'woocommerce_api_caddy_epay_back', array( self::class, 'take_back' ) );
		add_filter( 'render_block_woocommerce/checkout', array( self::class, 'above_block' ) );
	}

	/**
	 * On the thank-you page, and in the buyer's account.
	 *
	 * @param int|string $order_id The order.
	 */
	public static function on_page( $order_id ): void {
		$order = wc_get_order( $order_id );
		if ( ! $order instanceof WC_Order ) {
			return;
		}
		if ( ! Orders::is_ours( $order ) ) {
			self::overrule_other_method( $order );
			return;
		}
		$order = Codes::with_current_deadline( $order );
		$state = Orders::state( $order );
		if ( self::code( $order ) ) {
			self::print_code( $order );
			self::print_pay_link( $order, 'buyer_pay_online' );
		} elseif ( Codes::is_outdated( $order ) ) {
			self::print_line( 'buyer_code_outdated' );
		} elseif ( self::has_ended( $order ) ) {
			self::print_ending( $order );
		} elseif ( $order->get_meta( Orders::PAID ) && $order->is_paid() ) {
			self::print_line( 'buyer_paid' );
		} elseif ( Order::HELD === $state && $order->has_status( 'on-hold' ) ) {
			self::print_line( 'buyer_held' );
		} elseif ( Order::OPEN === $state && $order->get_meta( Orders::OPEN ) ) {
			self::print_line( 'buyer_awaiting' );
		}
	}

	/**
	 * Leaves out WooCommerce's thanks for an order whose payment has ended unpaid.
	 *
	 * @param mixed $text  WooCommerce's words.
	 * @param mixed $order The order, if the visitor may see it.
	 * @return mixed
	 */
	public static function thanks( $text, $order = null ) {
		return $order instanceof WC_Order && self::has_ended( $order ) ? '' : $text;
	}

	/**
	 * In the order's e-mails.
	 *
	 * @param mixed $order    The order.
	 * @param mixed $to_admin Whether it goes to the owner, who gets the code too.
	 * @param mixed $is_plain Whether the e-mail is plain text.
	 */
	public static function in_email( $order, $to_admin = false, $is_plain = false ): void {
		if ( ! $order instanceof WC_Order || ! self::code( $order ) ) {
			return;
		}
		$has_link = ! $to_admin && Codes::offers_online();
		if ( $is_plain ) {
			$label = Shop::say( new Message( 'buyer_pay_online' ) );
			echo esc_html( vsprintf( "%s: %s\n%s\n%s\n\n", self::code( $order ) ) );
			echo $has_link ? esc_html( "$label: " ) . esc_url_raw( $order->get_checkout_payment_url() ) . "\n\n" : '';
			return;
		}
		self::print_code( $order );
		if ( $has_link ) {
			self::print_pay_link( $order, 'buyer_pay_online' );
		}
	}

	/** On the order's admin page. */
	public static function to_owner( WC_Order $order ): void {
		if ( self::code( $order ) ) {
			list( $label, $code, $deadline ) = self::code( $order );
			printf(
				'<p class="caddy-epay-code"><strong>%s: %s</strong><br>%s</p>',
				esc_html( $label ),
				esc_html( $code ),
				esc_html( $deadline )
			);
		}
	}

	/** Where ePay sends a buyer who was refused or turned back. WooCommerce's own address would cancel the order. */
	public static function back_url( WC_Order $order ): string {
		return add_query_arg(
			array(
				'wc-api' => 'caddy_epay_back',
				'key'    => $order->get_order_key(),
			),
			home_url( '/' )
		);
	}

	/** Sends that buyer to where they can try again, with the cart as it was. */
	public static function take_back(): void {
		// phpcs:ignore WordPress.Security.NonceVerification.Recommended -- The order's key is the proof.
		$key   = sanitize_text_field( wp_unslash( $_GET['key'] ?? '' ) );
		$order = '' === $key ? false : wc_get_order( wc_get_order_id_by_order_key( $key ) );
		$next  = wc_get_checkout_url();
		if ( $order instanceof WC_Order ) {
			if ( in_array( Orders::state( $order ), array( Order::PAID, Order::HELD ), true ) ) {
				$next = $order->get_checkout_order_received_url();
			} else {
				// A guest who came by a payment link has no session yet to carry the notice.
				WC()->session->set_customer_session_cookie( true );
				wc_add_notice( self::back_notice(), 'notice' );
				if ( $order->needs_payment() && ! Orders::is_in_cart( $order ) ) {
					$next = $order->get_checkout_payment_url();
				}
			}
		}
		wp_safe_redirect( $next );
		exit;
	}

	/** A classic theme prints no notices around the checkout block, so that buyer would be told nothing. */
	public static function above_block( string $html ): string {
		if ( is_admin() || ! WC()->session || ! wc_has_notice( self::back_notice(), 'notice' ) ) {
			return $html;
		}
		return '<div class="woocommerce">' . wc_print_notices( true ) . "</div>$html";
	}

	/** What that buyer is told, as HTML. */
	private static function back_notice(): string {
		return esc_html( Shop::say( new Message( 'buyer_turned_back' ) ) );
	}

	/**
	 * The label, code, deadline and instructions of a code that can be paid; else empty.
	 *
	 * @return string[]
	 */
	private static function code( WC_Order $order ): array {
		if ( ! Codes::is_payable( $order ) ) {
			return array();
		}
		$attempt = $order->get_meta( Orders::ATTEMPT );
		return array(
			Shop::say( new Message( 'buyer_code' ) ),
			$attempt['code'],
			Shop::say( new Message( 'buyer_code_deadline', $attempt ) ),
			Shop::say( new Message( 'buyer_code_where' ) ),
		);
	}

	/** Whether the order's latest attempt can no longer be paid, and nothing has come. */
	private static function has_ended( WC_Order $order ): bool {
		$attempt = $order->get_meta( Orders::ATTEMPT );
		$state   = Orders::state( $order );
		if ( ! $attempt || ! Orders::is_ours( $order ) || Order::PAID === $state || Order::HELD === $state ) {
			return false;
		}
		// Caddy waits a while for ePay's last word before it sends the expiry.
		return Codes::is_overdue( $order ) || Order::CANCELED === $state || ! $order->get_meta( Orders::OPEN );
	}

	/** Says so, and what the buyer can do now. */
	private static function print_ending( WC_Order $order ): void {
		$attempt     = $order->get_meta( Orders::ATTEMPT );
		$is_canceled = $order->has_status( 'cancelled' );
		if ( '' === $attempt['code'] ) {
			self::print_line( $is_canceled ? 'buyer_canceled' : 'buyer_turned_back' );
		} elseif ( Codes::is_awaited( $order ) ) {
			self::print_line( 'buyer_code_overdue', $attempt );
		} else {
			self::print_line( $is_canceled ? 'buyer_code_ended_canceled' : 'buyer_code_ended', $attempt );
		}
		if ( $order->needs_payment() || Codes::is_awaited( $order ) ) {
			self::print_pay_link( $order, 'buyer_pay' );
		}
	}

	/** Prints a link to the order's pay page, if that has a method to offer. */
	private static function print_pay_link( WC_Order $order, string $key ): void {
		if ( $order->needs_payment() || Codes::offers_online() ) {
			printf(
				'<p class="caddy-epay-pay"><a href="%s">%s</a></p>',
				esc_url( $order->get_checkout_payment_url() ),
				esc_html( Shop::say( new Message( $key ) ) )
			);
		}
	}

	/** If the money came through ePay after all, says so in place of that method's instructions. */
	private static function overrule_other_method( WC_Order $order ): void {
		$received = $order->get_meta( Orders::INSTEAD );
		if ( ! $received || ! $order->is_paid() ) {
			return;
		}
		self::print_line( Orders::total( $order ) === $received ? 'buyer_paid_instead' : 'buyer_held' );
		// A gateway adds its hooks when it is first loaded.
		WC()->payment_gateways();
		remove_all_actions( 'woocommerce_thankyou_' . $order->get_payment_method() );
	}

	/** Styled in place, as e-mail needs. */
	private static function print_code( WC_Order $order ): void {
		$lines = self::code( $order );
		if ( $lines ) {
			vprintf(
				'<div class="caddy-epay-code" style="border:2px solid;padding:1em;margin:1em 0">%s<br>'
					. '<strong style="font-size:2em;line-height:1.4;letter-spacing:.05em">%s</strong>'
					. '<br>%s<br>%s</div>',
				array_map( 'esc_html', $lines )
			);
		}
	}

	/**
	 * Prints one of the library's sentences.
	 *
	 * @param array<string, mixed> $values What goes in its blanks.
	 */
	private static function print_line( string $key, array $values = array() ): void {
		$line = Shop::say( new Message( $key, $values ) );
		printf( '<p class="caddy-epay-status"><strong>%s</strong></p>', esc_html( $line ) );
	}
}

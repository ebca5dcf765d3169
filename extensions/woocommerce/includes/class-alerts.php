<?php
/**
 * Tells the owner of money that needs a person.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\Message;
use WC_Order;

defined( 'ABSPATH' ) || exit;

/** An e-mail, and since many hosts lose those, a notice in the admin pages that stays until it is dismissed. */
final class Alerts {

	/** Each alert is an option of its own, so that two at once cannot overwrite each other. */
	private const PREFIX = 'caddy_epay_alert_';
	private const SHOWN  = 5;

	/** Adds the hooks. */
	public static function register(): void {
		add_action( 'admin_notices', array( self::class, 'show' ) );
		add_action( 'admin_post_caddy_epay_dismiss', array( self::class, 'dismiss' ) );
	}

	/**
	 * Raises an event's alert, unless it is already showing.
	 *
	 * @throws \RuntimeException If it cannot be stored.
	 */
	public static function raise( string $event_id, Message $note, ?WC_Order $order ): void {
		$name = self::PREFIX . md5( $event_id );
		if ( get_option( $name ) ) {
			return;
		}
		$title = Shop::write( new Message( 'alert_subject' ) );
		$alert = array(
			'title' => $order ? "$title (#{$order->get_order_number()})" : $title,
			'text'  => Shop::write( $note ),
			'url'   => $order ? $order->get_edit_order_url() : '',
		);
		if ( ! add_option( $name, $alert, '', false ) ) {
			throw new \RuntimeException( 'the alert could not be stored' );
		}
		Shop::log( 'error', $note->in( 'en' ) );
		if ( ! Shop::settings()->isCopy() ) {
			self::mail( $alert['title'], $alert['text'], $alert['url'] );
		}
	}

	/** E-mails whoever hears of new orders, and returns whether WordPress took the message. */
	public static function mail( string $title, string $text, string $url ): bool {
		$recipient = get_option( 'woocommerce_new_order_settings' )['recipient'] ?? '';
		$site      = wp_specialchars_decode( get_bloginfo( 'name' ), ENT_QUOTES );
		$is_sent   = wp_mail(
			'' === $recipient ? get_option( 'admin_email' ) : $recipient,
			"[$site] $title",
			"$text\n\n$url",
			'Content-Type: text/plain; charset=utf-8'
		);
		if ( ! $is_sent ) {
			Shop::log( 'error', "WordPress could not send the e-mail: $title" );
		}
		return $is_sent;
	}

	/** Prints the oldest alerts, and the test mode's warning while a method is on. */
	public static function show(): void {
		global $wpdb;
		if ( ! current_user_can( 'manage_woocommerce' ) ) {
			return;
		}
		$names = $wpdb->get_col(
			$wpdb->prepare(
				"SELECT option_name FROM $wpdb->options WHERE option_name LIKE %s ORDER BY option_id LIMIT %d",
				$wpdb->esc_like( self::PREFIX ) . '%',
				self::SHOWN
			)
		);
		foreach ( $names as $name ) {
			$alert   = get_option( $name );
			$dismiss = admin_url( 'admin-post.php?action=caddy_epay_dismiss&alert=' . substr( $name, -32 ) );
			printf(
				'<div class="notice notice-error caddy-epay-alert"><p><strong>%s</strong><br>%s</p><p>',
				esc_html( $alert['title'] ),
				esc_html( $alert['text'] )
			);
			if ( $alert['url'] ) {
				printf(
					'<a class="button button-primary" href="%s">%s</a> ',
					esc_url( $alert['url'] ),
					esc_html__( 'Open the order', 'caddy-epay' )
				);
			}
			printf(
				'<a class="button caddy-epay-dismiss" href="%s">%s</a></p></div>',
				esc_url( wp_nonce_url( $dismiss, 'caddy_epay_dismiss' ) ),
				esc_html__( 'I have dealt with it', 'caddy-epay' )
			);
		}

		$warning = Shop::settings()->warning();
		if ( $warning && Gateway::is_any_on() ) {
			printf( '<div class="notice notice-warning"><p>ePay.bg: %s</p></div>', esc_html( Shop::say( $warning ) ) );
		}
	}

	/** Removes one alert, and goes back. */
	public static function dismiss(): void {
		check_admin_referer( 'caddy_epay_dismiss' );
		if ( current_user_can( 'manage_woocommerce' ) ) {
			delete_option( self::PREFIX . sanitize_key( wp_unslash( $_GET['alert'] ?? '' ) ) );
		}
		wp_safe_redirect( wp_get_referer() ? wp_get_referer() : admin_url() );
		exit;
	}
}

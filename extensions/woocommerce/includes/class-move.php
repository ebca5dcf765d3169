<?php
/**
 * The address at which the shop was set up.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\Installation;
use CaddyEpay\Message;

defined( 'ABSPATH' ) || exit;

/** Remembers that address, and at any other asks the owner whether the shop has moved or is a copy. */
final class Move {

	private const OPTION = 'caddy_epay_installation';
	private const ACTION = 'caddy_epay_confirm_move';

	/** Adds the hooks. */
	public static function register(): void {
		add_action( 'init', array( self::class, 'remember' ) );
		add_action( 'admin_notices', array( self::class, 'show' ) );
		add_action( 'admin_post_' . self::ACTION, array( self::class, 'confirm' ) );
	}

	/** It takes the option and not home_url(), which language plugins change from page to page. */
	public static function installation(): Installation {
		return new Installation( (string) get_option( 'home' ), (string) get_option( self::OPTION, '' ) );
	}

	/** Runs on every request, so that a shop is safe from the moment of its upgrade. It writes only a change. */
	public static function remember(): void {
		if ( ! self::installation()->hasOtherAddress() && ! Shop::settings()->faults() ) {
			self::adopt_address();
		}
	}

	/** Prints the notice of a shop that has stopped for this reason. */
	public static function show(): void {
		$notice = Shop::settings()->copyNotice();
		if ( $notice && current_user_can( 'manage_woocommerce' ) ) {
			printf(
				'<div class="notice notice-error caddy-epay-copy"><p><strong>ePay.bg:</strong> %s %s</p></div>',
				esc_html( Shop::say( $notice ) ),
				wp_kses_post( Settings_Page::link() )
			);
		}
	}

	/** On the settings page. It is a link, as Enter in any field would press the form's first button. */
	public static function show_button(): void {
		$installation = self::installation();
		if ( ! $installation->hasOtherAddress() ) {
			return;
		}
		printf(
			'<p>%s &rarr; %s</p><p><a id="caddy-epay-moved" class="button" href="%s">%s</a></p>',
			esc_html( $installation->setUpAt ),
			esc_html( $installation->address ),
			esc_url( wp_nonce_url( admin_url( 'admin-post.php?action=' . self::ACTION ), self::ACTION ) ),
			esc_html( Shop::say( new Message( 'copy_confirm' ) ) )
		);
	}

	/** Makes this the real shop, and goes back to the settings. */
	public static function confirm(): void {
		check_admin_referer( self::ACTION );
		if ( current_user_can( 'manage_woocommerce' ) ) {
			self::adopt_address();
			Monitor::forget();
		}
		wp_safe_redirect( Settings_Page::url() );
		exit;
	}

	/** Stores the present address and connection. */
	private static function adopt_address(): void {
		update_option( self::OPTION, self::installation()->remember( Shop::settings() ), true );
	}
}

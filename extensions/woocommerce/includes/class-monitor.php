<?php
/**
 * Tells the owner what Caddy finds wrong.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\Client;
use CaddyEpay\Health;
use CaddyEpay\Message;

defined( 'ABSPATH' ) || exit;

/** A notice in the admin pages for as long as a problem lasts, and one e-mail when it begins. */
final class Monitor {

	private const HOOK     = 'caddy_epay_check_health';
	private const INTERVAL = 5 * MINUTE_IN_SECONDS;
	private const CACHE    = 'caddy_epay_health';
	/** The option that lists the open problems which have been e-mailed. */
	private const TOLD = 'caddy_epay_health_told';

	/** Adds the hooks. */
	public static function register(): void {
		add_action( 'admin_notices', array( self::class, 'show' ) );
		add_action( 'admin_init', array( self::class, 'schedule' ) );
		add_action( self::HOOK, array( self::class, 'check' ) );
		register_deactivation_hook( PLUGIN_FILE, static fn () => as_unschedule_all_actions( self::HOOK ) );
	}

	/** Also brings back a check that WooCommerce's scheduler has given up on. */
	public static function schedule(): void {
		if ( ! wp_doing_ajax() && ! as_has_scheduled_action( self::HOOK ) ) {
			as_schedule_recurring_action( time() + self::INTERVAL, self::INTERVAL, self::HOOK, array(), '', true );
		}
	}

	/** Makes the next admin page ask Caddy again. */
	public static function forget(): void {
		delete_transient( self::CACHE );
	}

	/** Prints the problems. */
	public static function show(): void {
		if ( ! current_user_can( 'manage_woocommerce' ) ) {
			return;
		}
		$problems = get_transient( self::CACHE );
		foreach ( is_array( $problems ) ? $problems : self::ask( Health::TIMEOUT_SECONDS ) as $check => $text ) {
			printf(
				'<div class="notice notice-%s caddy-epay-health"><p><strong>ePay.bg:</strong> %s %s</p></div>',
				Health::NEW_LEDGER === $check ? 'warning' : 'error',
				esc_html( $text[ Message::language( determine_locale() ) ] ),
				wp_kses_post( Settings_Page::link() )
			);
		}
	}

	/** E-mails the problems that are new. An e-mail that cannot be sent is tried again by the next check. */
	public static function check(): void {
		$problems = self::ask( Client::TIMEOUT_SECONDS );
		unset( $problems[ Health::NEW_LEDGER ] );
		$told = (array) get_option( self::TOLD, array() );
		// While Caddy cannot be asked, nothing is known to have cleared.
		if ( ! isset( $problems[ Health::UNKNOWN ] ) ) {
			$told = array_intersect( $told, array_keys( $problems ) );
		}
		$fresh = array_diff_key( $problems, array_flip( $told ) );
		$text  = implode( "\n\n", array_column( $fresh, Message::language( get_locale() ) ) );
		$title = Shop::write( new Message( 'health_subject' ) );
		if ( $fresh && Alerts::mail( $title, $text, Settings_Page::url() ) ) {
			$told = array_merge( $told, array_keys( $fresh ) );
		}
		update_option( self::TOLD, array_values( $told ), false );
	}

	/**
	 * Asks Caddy, and keeps the answer.
	 *
	 * @return array<string, array{bg: string, en: string}>
	 */
	private static function ask( int $timeout_seconds ): array {
		$is_idle  = Shop::settings()->faults() || Shop::settings()->isCopy();
		$problems = $is_idle ? array() : Health::problems( Shop::client( $timeout_seconds ) );
		// A shop that has stopped taking ePay may have no Caddy to ask.
		if ( ! Gateway::is_any_on() ) {
			unset( $problems[ Health::UNKNOWN ] );
		}
		set_transient( self::CACHE, $problems, Health::CACHE_SECONDS );
		return $problems;
	}
}

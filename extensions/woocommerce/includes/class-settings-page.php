<?php
/**
 * WooCommerce > Settings > ePay.bg.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\Caddyfile;
use CaddyEpay\ConnectionTest;
use CaddyEpay\Message;
use CaddyEpay\Money;
use CaddyEpay\Settings;
use WC_Admin_Settings;

defined( 'ABSPATH' ) || exit;

/** It is not a WC_Settings_Page, whose values, secrets included, the REST API would give out. */
final class Settings_Page {

	private const TAB     = 'caddy_epay';
	private const SECRETS = array( 'api_key', 'webhook_secret' );

	/** Whether this request pressed "Save and test". */
	private static bool $wants_test = false;

	/** Adds the hooks. */
	public static function register(): void {
		add_filter(
			'woocommerce_settings_tabs_array',
			static fn ( array $tabs ): array => $tabs + array( self::TAB => 'ePay.bg' ),
			50
		);
		add_action( 'woocommerce_settings_' . self::TAB, array( self::class, 'show' ) );
		add_action( 'woocommerce_update_options_' . self::TAB, array( self::class, 'save' ) );
		add_filter( 'woocommerce_admin_settings_sanitize_option', array( self::class, 'sanitize' ), 10, 3 );
		add_filter(
			'plugin_action_links_' . plugin_basename( PLUGIN_FILE ),
			static fn ( array $links ): array => array( 'settings' => self::link() ) + $links
		);
	}

	/** The page's address. */
	public static function url(): string {
		return admin_url( 'admin.php?page=wc-settings&tab=' . self::TAB );
	}

	/** A link to the page, as HTML. */
	public static function link(): string {
		return sprintf( '<a href="%s">%s</a>', esc_url( self::url() ), esc_html__( 'Settings', 'caddy-epay' ) );
	}

	/** WooCommerce has checked the nonce and the user by now. */
	public static function save(): void {
		WC_Admin_Settings::save_fields( array_merge( Settings_Fields::connection(), Settings_Fields::rest() ) );
		Move::remember();
		Monitor::forget();
		// phpcs:ignore WordPress.Security.NonceVerification.Missing
		self::$wants_test = 'test' === sanitize_key( wp_unslash( $_POST['save'] ?? '' ) );
	}

	/**
	 * Keeps the stored value of a secret left empty and of a value that is refused: null does that.
	 *
	 * @param mixed $value The value as WooCommerce cleaned it.
	 * @param mixed $field The field.
	 * @param mixed $typed The value as typed.
	 * @return mixed
	 */
	public static function sanitize( $value, $field, $typed ) {
		if ( empty( $field['caddy_epay'] ) || in_array( $field['type'], array( 'select', 'checkbox' ), true ) ) {
			return $value;
		}
		$name  = $field['caddy_epay'];
		$typed = is_string( $typed ) ? trim( $typed ) : '';
		if ( '' === $typed ) {
			return in_array( $name, self::SECRETS, true ) ? null : '';
		}
		if ( 'number' === $field['type'] ) {
			$max = $field['custom_attributes']['max'];
			if ( ctype_digit( $typed ) && $typed >= 1 && $typed <= $max ) {
				return $typed;
			}
			/* translators: 1: name of a setting, 2: a number */
			$fault = sprintf( __( '%1$s: give a whole number from 1 to %2$d.', 'caddy-epay' ), $field['title'], $max );
		} else {
			// Whichever field this is, the library judges it. ePay's secret word, pasted by mistake, fails here.
			$faults = ( new Settings( $typed, $typed, $typed, '', $typed ) )->faults();
			if ( ! isset( $faults[ $name ] ) ) {
				return 'password' === $field['type'] ? $typed : $value;
			}
			$fault = Shop::say( $faults[ $name ] );
		}
		WC_Admin_Settings::add_error( $fault );
		return null;
	}

	/** Prints the page. */
	public static function show(): void {
		Move::show_button();
		$place_fault = Caddyfile::placeFault( Shop::settings(), Events::url(), Shop::place() );
		if ( $place_fault ) {
			self::notice( ConnectionTest::FAIL, Shop::say( $place_fault ) );
		} elseif ( self::$wants_test ) {
			self::test();
		}
		if ( ! in_array( get_woocommerce_currency(), Money::CURRENCIES, true ) ) {
			self::notice( ConnectionTest::FAIL, __( 'Buyers see ePay only in EUR, BGN or USD.', 'caddy-epay' ) );
		}

		WC_Admin_Settings::output_fields( Settings_Fields::connection() );
		self::show_caddyfile();
		WC_Admin_Settings::output_fields( Settings_Fields::rest() );
	}

	/** Tests the connection, and prints the results. */
	private static function test(): void {
		$lines = ConnectionTest::run( Shop::settings(), Shop::client(), new Order_Store() );
		foreach ( $lines as list( $result, $line ) ) {
			self::notice( $result, Shop::say( $line ) );
		}
		if ( Caddyfile::ELSEWHERE !== Shop::place() && Private_Files::are_public() ) {
			$warning = __(
				'Anyone can fetch your paid downloads and logs. Add the last two lines of the block to the Caddyfile.',
				'caddy-epay'
			);
			self::notice( ConnectionTest::FAIL, $warning );
		}
	}

	/** Prints what goes on Caddy's server and to ePay, as of the saved settings. */
	private static function show_caddyfile(): void {
		$place        = Shop::place();
		$is_elsewhere = Caddyfile::ELSEWHERE === $place;
		$block        = Caddyfile::block( Shop::settings(), Events::url(), $place );
		echo '<h2>Caddyfile</h2>';
		self::show_text( 'keygen', 'setup_keys', Caddyfile::keygenCommand( Events::url(), $place ) );
		if ( $is_elsewhere ) {
			self::show_text( 'block', 'setup_site', $block );
		} else {
			self::show_text( 'block', 'setup_block', $block . Private_Files::CADDYFILE );
		}
		$url = Caddyfile::notificationUrl( Shop::settings(), Events::url(), $place );
		self::show_text( 'notification-url', 'setup_notification_url', $url );
		printf(
			'<p><button id="caddy-epay-test" class="button" name="save" value="test"'
				. ' onclick="window.onbeforeunload=null">%s</button></p>',
			esc_html__( 'Save and test the connection', 'caddy-epay' )
		);
	}

	/** Prints a text to copy, under one of the library's sentences. */
	private static function show_text( string $id, string $label_key, string $text ): void {
		printf(
			'<p><label for="caddy-epay-%1$s">%2$s</label></p><textarea id="caddy-epay-%1$s" class="large-text code"'
				. ' rows="%3$d" readonly style="max-width:860px;white-space:pre;tab-size:4">%4$s</textarea>',
			esc_attr( $id ),
			esc_html( Shop::say( new Message( $label_key ) ) ),
			(int) substr_count( $text, "\n" ) + 1,
			esc_textarea( $text )
		);
	}

	/** Prints a line with one of ConnectionTest's results. */
	private static function notice( string $result, string $text ): void {
		$styles = array(
			ConnectionTest::OK   => 'success',
			ConnectionTest::WARN => 'warning',
			ConnectionTest::FAIL => 'error',
		);
		printf(
			'<div class="notice notice-%s inline caddy-epay-result"><p>%s</p></div>',
			esc_attr( $styles[ $result ] ),
			esc_html( $text )
		);
	}
}

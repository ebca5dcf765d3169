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
		$settings = Shop::settings();
		if ( self::$wants_test ) {
			foreach ( ConnectionTest::run( $settings, Shop::client() ) as list( $result, $line ) ) {
				self::notice( $result, Shop::say( $line ) );
			}
		}
		if ( ! in_array( get_woocommerce_currency(), Money::CURRENCIES, true ) ) {
			self::notice( ConnectionTest::FAIL, __( 'Buyers see ePay only in EUR, BGN or USD.', 'caddy-epay' ) );
		}

		WC_Admin_Settings::output_fields( Settings_Fields::connection() );
		printf(
			'<h2>Caddyfile</h2><p>%s</p><textarea id="caddy-epay-block" class="large-text code" rows="10" readonly'
				. ' aria-label="Caddyfile" style="max-width:640px;white-space:pre">%s</textarea>'
				. '<p><button id="caddy-epay-test" class="button" name="save" value="test"'
				. ' onclick="window.onbeforeunload=null">%s</button></p>',
			esc_html__( 'Save, paste this block into your site in the Caddyfile, and restart Caddy.', 'caddy-epay' ),
			esc_textarea( Caddyfile::block( $settings, Events::url() ) ),
			esc_html__( 'Save and test the connection', 'caddy-epay' )
		);
		WC_Admin_Settings::output_fields( Settings_Fields::rest() );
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

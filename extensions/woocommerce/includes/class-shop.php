<?php
/**
 * The library's view of WordPress.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\Caddyfile;
use CaddyEpay\Client;
use CaddyEpay\Message;
use CaddyEpay\Settings;

defined( 'ABSPATH' ) || exit;

/** The shop's settings, HTTP client, language and log. */
final class Shop {

	public const OPTION = 'caddy_epay';

	private const DEFAULTS = array(
		'place'          => '',
		'address'        => '',
		'api_key'        => '',
		'webhook_secret' => '',
		'environment'    => 'sandbox',
		'merchant'       => '',
		'paid_status'    => '',
		'denied_status'  => 'failed',
		'expired_status' => 'cancelled',
		'log'            => 'yes',
	);

	/** One of the settings that the three methods share. */
	public static function option( string $name ): string {
		return (string) ( get_option( self::OPTION, array() )[ $name ] ?? self::DEFAULTS[ $name ] );
	}

	/** Without an address of its own, Caddy is at the shop's. */
	public static function settings(): Settings {
		$address = self::option( 'address' );
		return new Settings(
			'' === $address ? Settings::origin( home_url() ) : $address,
			self::option( 'api_key' ),
			self::option( 'webhook_secret' ),
			self::option( 'environment' ),
			self::option( 'merchant' ),
			Move::installation()
		);
	}

	/** Where Caddy runs: one of Caddyfile::PLACES. */
	public static function place(): string {
		$place = self::option( 'place' );
		return '' === $place ? Caddyfile::guessPlace( self::settings(), Events::url() ) : $place;
	}

	/** A client on WordPress's HTTP functions, so that the site's proxy and certificates apply. */
	public static function client( int $timeout = Client::TIMEOUT_SECONDS ): Client {
		$send = static function ( string $method, string $url, array $headers, string $body ) use ( $timeout ): array {
			$response = wp_remote_request(
				$url,
				array(
					'method'              => $method,
					'headers'             => $headers,
					'body'                => '' === $body ? null : $body,
					'redirection'         => 0,
					'timeout'             => $timeout,
					'limit_response_size' => Client::MAX_ANSWER_BYTES,
				)
			);
			if ( is_wp_error( $response ) ) {
				throw new \RuntimeException( esc_html( $response->get_error_message() ) );
			}
			return array( (int) wp_remote_retrieve_response_code( $response ), wp_remote_retrieve_body( $response ) );
		};
		return new Client( self::settings(), $send );
	}

	/**
	 * Runs a hook later, with the number of failures as its last argument. The wait doubles from a minute to an hour.
	 *
	 * @param int[] $arguments The hook's other arguments.
	 */
	public static function retry( string $hook, array $arguments, int $failures ): void {
		$wait = min( MINUTE_IN_SECONDS << min( $failures, 6 ), HOUR_IN_SECONDS );
		as_schedule_single_action( time() + $wait, $hook, array_merge( $arguments, array( $failures + 1 ) ) );
	}

	/** A message in the language of whoever reads this page or e-mail. */
	public static function say( Message $message ): string {
		return $message->in( determine_locale() );
	}

	/** A message in the site's language, for what is kept. */
	public static function write( Message $message ): string {
		return $message->in( get_locale() );
	}

	/** Errors are logged even with the log switched off. */
	public static function log( string $level, string $line ): void {
		if ( 'error' === $level || 'yes' === self::option( 'log' ) ) {
			$line = (string) preg_replace( '/[\x00-\x1f]/', ' ', $line );
			wc_get_logger()->log( $level, $line, array( 'source' => 'caddy-epay' ) );
		}
	}
}

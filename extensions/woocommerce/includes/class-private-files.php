<?php
/**
 * WooCommerce's files that must not be public.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

defined( 'ABSPATH' ) || exit;

/** WooCommerce protects paid downloads and logs only by .htaccess files, which Caddy does not read. */
final class Private_Files {

	/** What a site in the Caddyfile needs in their place. */
	public const CADDYFILE = "@woocommerce_private path */woocommerce_uploads/* */wc-logs/*\n"
		. "respond @woocommerce_private 404\n";

	/** Whether the web server gives out a file that WooCommerce puts in each of those folders. */
	public static function are_public(): bool {
		$options = array(
			'timeout'             => 5,
			'redirection'         => 0,
			'limit_response_size' => 1024,
		);
		foreach ( array( 'woocommerce_uploads', 'wc-logs' ) as $folder ) {
			$response = wp_remote_get( wp_get_upload_dir()['baseurl'] . "/$folder/.htaccess", $options );
			if ( 0 === stripos( wp_remote_retrieve_body( $response ), 'deny from all' ) ) {
				return true;
			}
		}
		return false;
	}
}

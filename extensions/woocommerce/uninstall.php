<?php
/**
 * Removes the settings, secrets included, when the plugin is deleted. Orders keep their notes and invoices.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

defined( 'WP_UNINSTALL_PLUGIN' ) || exit;

delete_option( 'caddy_epay' );
delete_option( 'caddy_epay_health_told' );
delete_option( 'caddy_epay_installation' );
delete_option( 'caddy_epay_test_invoice' );
delete_option( 'woocommerce_caddy_epay_settings' );
delete_option( 'woocommerce_caddy_epay_card_settings' );
delete_option( 'woocommerce_caddy_epay_easypay_settings' );

<?php
/**
 * Plugin Name:          ePay.bg through Caddy
 * Description:          Takes payments by ePay.bg account, by card and by EasyPay code, through the caddy-epay plugin.
 * Version:              @VERSION@
 * Requires at least:    6.5
 * Requires PHP:         7.4
 * Requires Plugins:     woocommerce
 * WC requires at least: 9.0
 * WC tested up to:      11.0
 * License:              Apache-2.0
 * Update URI:           false
 * Text Domain:          caddy-epay
 * Domain Path:          /languages
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use Automattic\WooCommerce\Blocks\Payments\PaymentMethodRegistry;
use Automattic\WooCommerce\Utilities\FeaturesUtil;

defined( 'ABSPATH' ) || exit;

const PLUGIN_FILE = __FILE__;
const VERSION     = '@VERSION@'; // package.php fills it in.

add_action(
	'before_woocommerce_init',
	static function (): void {
		FeaturesUtil::declare_compatibility( 'custom_order_tables', PLUGIN_FILE );
		FeaturesUtil::declare_compatibility( 'cart_checkout_blocks', PLUGIN_FILE );
	}
);

add_action(
	'plugins_loaded',
	static function (): void {
		if ( ! class_exists( 'WC_Payment_Gateway' ) ) {
			return;
		}
		load_plugin_textdomain( 'caddy-epay', false, dirname( plugin_basename( PLUGIN_FILE ) ) . '/languages' );
		require_once __DIR__ . '/library/autoload.php';
		require_once __DIR__ . '/includes/class-alerts.php';
		require_once __DIR__ . '/includes/class-cancellation.php';
		require_once __DIR__ . '/includes/class-codes.php';
		require_once __DIR__ . '/includes/class-display.php';
		require_once __DIR__ . '/includes/class-events.php';
		require_once __DIR__ . '/includes/class-gateway.php';
		require_once __DIR__ . '/includes/class-monitor.php';
		require_once __DIR__ . '/includes/class-move.php';
		require_once __DIR__ . '/includes/class-order-admin.php';
		require_once __DIR__ . '/includes/class-order-store.php';
		require_once __DIR__ . '/includes/class-orders.php';
		require_once __DIR__ . '/includes/class-private-files.php';
		require_once __DIR__ . '/includes/class-refunds.php';
		require_once __DIR__ . '/includes/class-second-try.php';
		require_once __DIR__ . '/includes/class-settings-fields.php';
		require_once __DIR__ . '/includes/class-settings-page.php';
		require_once __DIR__ . '/includes/class-shop.php';
		require_once __DIR__ . '/includes/class-stock.php';
		Alerts::register();
		Cancellation::register();
		Codes::register();
		Display::register();
		Events::register();
		Gateway::register();
		Monitor::register();
		Move::register();
		Order_Admin::register();
		Refunds::register();
		Second_Try::register();
		Settings_Page::register();
	}
);

add_action(
	'woocommerce_blocks_payment_method_type_registration',
	static function ( PaymentMethodRegistry $registry ): void {
		require_once __DIR__ . '/includes/class-block-method.php';
		foreach ( array_keys( Gateway::IDS ) as $method ) {
			$registry->register( new Block_Method( $method ) );
		}
	}
);

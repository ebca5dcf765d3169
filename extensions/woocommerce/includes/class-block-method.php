<?php
/**
 * A payment method in the checkout block.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use Automattic\WooCommerce\Blocks\Payments\Integrations\AbstractPaymentMethodType;

defined( 'ABSPATH' ) || exit;

/** The block lists only the gateways that register one of these. */
final class Block_Method extends AbstractPaymentMethodType {

	/** The API's name for this method. */
	private string $method;

	/** Names the method. */
	public function __construct( string $method ) {
		$this->method = $method;
		$this->name   = Gateway::IDS[ $method ];
	}

	/** The gateway holds the settings. */
	public function initialize(): void {
	}

	/** The block asks the gateway, cart by cart, whether it is available. */
	public function is_active(): bool {
		return Gateway::is_on( $this->method );
	}

	/**
	 * One script serves all three.
	 *
	 * @return string[]
	 */
	public function get_payment_method_script_handles(): array {
		$needs = array( 'wc-blocks-registry', 'wc-settings', 'wp-element', 'wp-html-entities' );
		// Two builds may have the same version number, and browsers must not keep the older script.
		$build = VERSION . '-' . filemtime( dirname( PLUGIN_FILE ) . '/assets/block.js' );
		wp_register_script( 'caddy-epay-block', plugins_url( 'assets/block.js', PLUGIN_FILE ), $needs, $build, true );
		return array( 'caddy-epay-block' );
	}

	/**
	 * What the script shows.
	 *
	 * @return array<string, mixed>
	 */
	public function get_payment_method_data(): array {
		$gateway = new Gateway( $this->method );
		return array(
			'title'       => $gateway->get_title(),
			'description' => wp_kses_post( $gateway->get_description() ),
			'icon'        => $gateway->icon,
			'supports'    => $gateway->supports,
		);
	}
}

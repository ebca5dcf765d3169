<?php
/**
 * The fields of the settings page.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\Caddyfile;
use CaddyEpay\Message;
use CaddyEpay\Settings;

defined( 'ABSPATH' ) || exit;

/** Describes them as WC_Admin_Settings takes them. */
final class Settings_Fields {

	/**
	 * What stands above the Caddyfile block.
	 *
	 * @return array<int, array<string, mixed>>
	 */
	public static function connection(): array {
		$place_name = static fn ( string $place ): string => Shop::say( new Message( "place_$place" ) );
		return self::section(
			__( 'Connection to Caddy', 'caddy-epay' ),
			Shop::OPTION,
			array(
				'place'          => array(
					'title'   => Shop::say( new Message( 'place_label' ) ),
					'type'    => 'select',
					'value'   => Shop::place(),
					'options' => array_combine( Caddyfile::PLACES, array_map( $place_name, Caddyfile::PLACES ) ),
				),
				'address'        => array(
					'title'       => __( 'Address of Caddy', 'caddy-epay' ),
					'type'        => 'text',
					'placeholder' => Settings::origin( home_url() ) . '/epay',
					'desc'        => __( 'Leave it empty, unless Caddy is on another host.', 'caddy-epay' ),
				),
				'environment'    => array(
					'title'   => __( 'Environment', 'caddy-epay' ),
					'type'    => 'select',
					'options' => array(
						'sandbox'    => __( 'Sandbox: a simulated ePay', 'caddy-epay' ),
						'demo'       => __( 'Demo: the test system of ePay', 'caddy-epay' ),
						'production' => __( 'Production: real money', 'caddy-epay' ),
					),
				),
				'merchant'       => array(
					'title' => __( 'Customer number (MIN)', 'caddy-epay' ),
					'type'  => 'text',
					'desc'  => __(
						'From your ePay profile. In the sandbox, any ten digits that no other shop on this Caddy uses.',
						'caddy-epay'
					),
				),
				'webhook_secret' => self::secret( 'webhook_secret', __( 'Webhook secret', 'caddy-epay' ) ),
				'api_key'        => self::secret( 'api_key', __( 'API key', 'caddy-epay' ) ),
			)
		);
	}

	/**
	 * The methods, and what happens to orders.
	 *
	 * @return array<int, array<string, mixed>>
	 */
	public static function rest(): array {
		$fields = array();
		foreach ( Gateway::all() as $gateway ) {
			$section = self::section( $gateway->get_method_title(), $gateway->get_option_key(), $gateway->form_fields );
			$fields  = array_merge( $fields, $section );
		}
		$paid   = wc_get_is_paid_statuses();
		$orders = array(
			'paid_status'    => self::status( __( 'Status once paid', 'caddy-epay' ), '', ...$paid ),
			'denied_status'  => self::status( __( 'Status after a refusal', 'caddy-epay' ), 'failed', 'pending' ),
			'expired_status' => self::status( __( 'Status after the deadline', 'caddy-epay' ), 'cancelled', 'failed' ),
			'log'            => array(
				'title' => __( 'Log', 'caddy-epay' ),
				'type'  => 'checkbox',
				'desc'  => __( 'Record each payment under WooCommerce > Status > Logs', 'caddy-epay' ),
			),
		);
		return array_merge( $fields, self::section( __( 'Orders', 'caddy-epay' ), Shop::OPTION, $orders ) );
	}

	/**
	 * A heading, and fields that are stored together in one option.
	 *
	 * @param array<string, array<string, mixed>> $fields The fields, by name.
	 * @return array<int, array<string, mixed>>
	 */
	private static function section( string $title, string $option, array $fields ): array {
		$section = array(
			array(
				'type'  => 'title',
				'title' => $title,
			),
		);
		foreach ( $fields as $name => $field ) {
			$field += array(
				'id'         => "{$option}[$name]",
				'caddy_epay' => $name,
			);
			if ( Shop::OPTION === $option ) {
				$field += array( 'value' => Shop::option( $name ) );
			}
			$section[] = $field;
		}
		$section[] = array( 'type' => 'sectionend' );
		return $section;
	}

	/**
	 * A field whose value never returns to the page.
	 *
	 * @return array<string, mixed>
	 */
	private static function secret( string $name, string $title ): array {
		$saved = __( 'Saved. Leave empty to keep it.', 'caddy-epay' );
		return array(
			'title'             => $title,
			'type'              => 'password',
			'value'             => '',
			'placeholder'       => '' === Shop::option( $name ) ? '' : $saved,
			'custom_attributes' => array( 'autocomplete' => 'new-password' ),
			'desc'              => sprintf(
				/* translators: %s: name of an environment variable */
				__( '%s, as printed by "caddy epay keygen". Never the secret word from ePay.', 'caddy-epay' ),
				Caddyfile::variable( $name, Events::url(), Shop::place() )
			),
		);
	}

	/**
	 * A choice of order statuses, where "" leaves it to WooCommerce.
	 *
	 * @return array<string, mixed>
	 */
	private static function status( string $title, string ...$statuses ): array {
		$name = static fn ( string $status ): string => '' === $status
			? __( 'As WooCommerce decides', 'caddy-epay' )
			: wc_get_order_status_name( $status );
		return array(
			'title'   => $title,
			'type'    => 'select',
			'options' => array_combine( $statuses, array_map( $name, $statuses ) ),
		);
	}
}

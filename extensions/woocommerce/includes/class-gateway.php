<?php
/**
 * The three payment methods.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

namespace CaddyEpay\WooCommerce;

use CaddyEpay\ApiError;
use CaddyEpay\Message;
use CaddyEpay\Money;
use CaddyEpay\Order;
use CaddyEpay\Payment;
use WC_Order;

defined( 'ABSPATH' ) || exit;

/** One method at the checkout. Methods that override WooCommerce's keep its untyped parameters. */
final class Gateway extends \WC_Payment_Gateway {

	/** WooCommerce's id for each of the API's methods. */
	public const IDS = array(
		'card'    => 'caddy_epay_card',
		'epay'    => 'caddy_epay',
		'easypay' => 'caddy_epay_easypay',
	);

	/** The API's name for this method. */
	private string $method;

	/** Adds the hooks. */
	public static function register(): void {
		add_filter(
			'woocommerce_payment_gateways',
			static fn ( array $others ): array => array_merge( $others, self::all() )
		);
	}

	/**
	 * The three gateways.
	 *
	 * @return Gateway[]
	 */
	public static function all(): array {
		return array_map( static fn ( string $method ): self => new self( $method ), array_keys( self::IDS ) );
	}

	/** Whether the owner has switched a method on. */
	public static function is_on( string $method ): bool {
		return 'yes' === ( get_option( 'woocommerce_' . self::IDS[ $method ] . '_settings' )['enabled'] ?? '' );
	}

	/** Whether the shop offers ePay at all. */
	public static function is_any_on(): bool {
		return (bool) array_filter( array_keys( self::IDS ), array( self::class, 'is_on' ) );
	}

	/** Reads the method's settings. An empty title or description is ours, in the reader's language. */
	public function __construct( string $method ) {
		list( $title, $description ) = self::wording( $method );

		$this->method             = $method;
		$this->id                 = self::IDS[ $method ];
		$this->icon               = plugins_url( "assets/$method.svg", PLUGIN_FILE );
		$this->method_title       = 'epay' === $method ? $title : "$title (ePay.bg)";
		$this->method_description = $description;
		$this->form_fields        = $this->fields( $title, $description );
		$this->init_settings();
		// get_option's own fallback would be saved with the next change, and fix the language.
		$this->title       = empty( $this->settings['title'] ) ? $title : $this->settings['title'];
		$this->description = empty( $this->settings['description'] ) ? $description : $this->settings['description'];

		$warning = Shop::settings()->warning();
		if ( $warning ) {
			$this->description .= ' <strong>' . esc_html( Shop::say( $warning ) ) . '</strong>';
		}
	}

	/** Where WooCommerce's list of payment methods links to. */
	public function get_settings_url(): string {
		return Settings_Page::url();
	}

	/** The methods have one settings page between them. */
	public function admin_options(): void {
		$GLOBALS['hide_save_button'] = true;
		echo '<p>', wp_kses_post( Settings_Page::link() ), '</p>';
	}

	/** Whether the connection has yet to be filled in. */
	public function needs_setup(): bool {
		return (bool) Shop::settings()->faults();
	}

	/** WooCommerce marks such a method in its list. */
	public function is_test_mode(): bool {
		return null !== Shop::settings()->warning();
	}

	/** Only once set up, not on a copy of the shop, and for a total that ePay takes. */
	public function is_available(): bool {
		if ( ! parent::is_available() || $this->needs_setup() || Shop::settings()->isCopy() ) {
			return false;
		}
		$order = wc_get_order( Orders::id_on_pay_page() );
		if ( $order instanceof WC_Order ) {
			return Money::isPayable( (float) $order->get_total(), $order->get_currency() );
		}
		// The block editor asks with no cart.
		$total = WC()->cart && ! WC()->cart->is_empty() ? (float) WC()->cart->get_total( 'edit' ) : 1.0;
		return Money::isPayable( $total, get_woocommerce_currency() );
	}

	/**
	 * Starts the payment. Each kind of checkout shows the buyer the message of an exception, and lets them try again.
	 *
	 * @param int $order_id The order.
	 * @return array{result: string, redirect: string}
	 * @throws \Exception With a message for the buyer.
	 */
	public function process_payment( $order_id ): array {
		try {
			$next = Orders::with_lock( (int) $order_id, fn ( ?WC_Order $order ): string => $this->start( $order ) );
		} catch ( \RuntimeException $error ) {
			Shop::log( 'error', "Order $order_id: the payment was not started. {$error->getMessage()}" );
			$message = $error instanceof ApiError ? $error->forBuyer() : new Message( 'buyer_unavailable' );
			throw new \Exception( esc_html( Shop::say( $message ) ) );
		}
		return array(
			'result'   => 'success',
			'redirect' => $next,
		);
	}

	/**
	 * Starts a payment for the order's total, and makes it the latest attempt. The caller locks and saves the order.
	 *
	 * @throws ApiError If Caddy refuses.
	 */
	public function start_payment( WC_Order $order, string $locale ): Payment {
		$payment = Shop::client()->start( $this->request( $order, $locale ) );
		if ( 'paid' !== $payment->status ) {
			$this->remember( $order, $payment );
		}
		return $payment;
	}

	/**
	 * Returns where the buyer goes next.
	 *
	 * @throws \RuntimeException If the order is gone, or Caddy refuses.
	 */
	private function start( ?WC_Order $order ): string {
		if ( ! $order ) {
			throw new \RuntimeException( 'The order has been deleted.' );
		}
		if ( Order::PAID === Orders::state( $order ) && ! $order->needs_payment() ) {
			return $this->get_return_url( $order );
		}
		// Caddy may store the payment even if its answer is lost.
		$order->update_meta_data( Orders::OPEN, 'yes' );
		$order->save();
		try {
			$payment = $this->start_payment( $order, determine_locale() );
		} catch ( ApiError $error ) {
			$detail = array( 'detail' => Shop::write( $error->advice ) );
			Orders::note( $order, new Message( 'note_not_started', $detail ) );
			throw $error;
		}
		if ( 'paid' === $payment->status ) {
			// Only its event marks the order paid.
			return $this->get_return_url( $order );
		}

		// WooCommerce cancels a pending order within the hour, and leaves one on hold alone.
		$is_code = 'easypay' === $this->method;
		$order->update_status( $is_code ? 'on-hold' : 'pending' );
		if ( ! $is_code ) {
			Stock::reserve( $order, $payment );
			// The classic checkout only holds a coupon, and for no longer than it would hold stock.
			wc_update_coupon_usage_counts( $order->get_id() );
		}
		if ( Orders::is_in_cart( $order ) ) {
			// WooCommerce then empties the cart once the order is on its way, also if the buyer never returns.
			WC()->session->set( 'order_awaiting_payment', $order->get_id() );
		}
		return $is_code ? $this->get_return_url( $order ) : $payment->checkoutUrl;
	}

	/**
	 * The API's fields for an order.
	 *
	 * @return array<string, mixed>
	 */
	private function request( WC_Order $order, string $locale ): array {
		$field    = $this->form_fields['lifetime'];
		$lifetime = (int) $this->get_option( 'lifetime', $field['default'] );
		return array(
			'order'         => Orders::reference( $order ),
			'method'        => $this->method,
			'amount'        => Money::format( (float) $order->get_total() ),
			'currency'      => $order->get_currency(),
			'language'      => Message::language( $locale ),
			'expires_in'    => $lifetime * $field['seconds'],
			'return_url'    => $this->get_return_url( $order ),
			'cancel_url'    => Display::back_url( $order ),
			// "order" is a query variable of WordPress.
			'return_params' => false,
			'description'   => sprintf(
				/* translators: 1: order number, 2: name of the shop */
				__( 'Order %1$s, %2$s', 'caddy-epay' ),
				$order->get_order_number(),
				wp_specialchars_decode( get_bloginfo( 'name' ), ENT_QUOTES )
			),
		);
	}

	/** Makes a payment the order's latest attempt. */
	private function remember( WC_Order $order, Payment $payment ): void {
		$is_new  = ( $order->get_meta( Orders::ATTEMPT )['invoice'] ?? '' ) !== $payment->invoice;
		$attempt = array(
			'invoice'  => $payment->invoice,
			'amount'   => "$payment->amount $payment->currency",
			'code'     => $payment->code,
			'deadline' => Payment::deadline( $payment->expiresAt ),
		);
		$order->update_meta_data( Orders::ATTEMPT, $attempt + array( 'expires_at' => $payment->expiresAt ) );
		Orders::keep_payment( $order, $payment );
		if ( $is_new ) {
			Orders::note( $order, new Message( '' === $payment->code ? 'note_started' : 'note_code', $attempt ) );
		}
	}

	/**
	 * A method's own title and description.
	 *
	 * @return array{string, string}
	 */
	private static function wording( string $method ): array {
		switch ( $method ) {
			case 'card':
				return array(
					__( 'Debit or credit card', 'caddy-epay' ),
					__( 'Pay by card on the secure page of ePay.bg.', 'caddy-epay' ),
				);
			case 'easypay':
				return array(
					__( 'EasyPay code', 'caddy-epay' ),
					__( 'Get a code, and pay it at an EasyPay desk or an ATM.', 'caddy-epay' ),
				);
			default:
				return array(
					__( 'ePay.bg account', 'caddy-epay' ),
					__( 'Log in to ePay.bg, and pay from your account.', 'caddy-epay' ),
				);
		}
	}

	/**
	 * A method's settings.
	 *
	 * @return array<string, array<string, mixed>>
	 */
	private function fields( string $title, string $description ): array {
		$is_code = 'easypay' === $this->method;
		$seconds = $is_code ? HOUR_IN_SECONDS : MINUTE_IN_SECONDS;
		$unit    = $is_code ? __( 'Hours to pay', 'caddy-epay' ) : __( 'Minutes to pay', 'caddy-epay' );
		return array(
			'enabled'     => array(
				'title'   => __( 'Offer at the checkout', 'caddy-epay' ),
				'type'    => 'checkbox',
				'default' => 'no',
			),
			'title'       => array(
				'title'       => __( 'Title', 'caddy-epay' ),
				'type'        => 'text',
				'placeholder' => $title,
			),
			'description' => array(
				'title'       => __( 'Description', 'caddy-epay' ),
				'type'        => 'text',
				'placeholder' => $description,
			),
			'lifetime'    => array(
				'title'             => $unit,
				'type'              => 'number',
				'default'           => $is_code ? '72' : '60',
				'seconds'           => $seconds,
				'custom_attributes' => array(
					'min' => 1,
					'max' => 30 * DAY_IN_SECONDS / $seconds,
				),
			),
		);
	}
}

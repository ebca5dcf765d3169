/* Lists the methods that are switched on in the checkout block. */
( function ( wc, wp ) {
	'use strict';

	[ 'caddy_epay_card', 'caddy_epay', 'caddy_epay_easypay' ].forEach( function ( name ) {
		const method = wc.wcSettings.getSetting( 'paymentMethodData', {} )[ name ];
		if ( ! method ) {
			return;
		}
		const title = wp.htmlEntities.decodeEntities( method.title );
		const description = wp.element.createElement( wp.element.RawHTML, null, method.description );
		wc.wcBlocksRegistry.registerPaymentMethod( {
			name,
			label: title,
			ariaLabel: title,
			content: description,
			edit: description,
			canMakePayment: () => true,
			supports: { features: method.supports },
		} );
	} );
} )( window.wc, window.wp );

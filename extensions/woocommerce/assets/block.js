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
		const icon = wp.element.createElement( 'img', { src: method.icon, alt: '', width: 36, height: 24 } );
		const style = { display: 'flex', gap: '1em', justifyContent: 'space-between', alignItems: 'center', width: '100%' };
		wc.wcBlocksRegistry.registerPaymentMethod( {
			name,
			label: wp.element.createElement( 'span', { style }, title, icon ),
			ariaLabel: title,
			content: description,
			edit: description,
			canMakePayment: () => true,
			supports: { features: method.supports },
		} );
	} );
} )( window.wc, window.wp );

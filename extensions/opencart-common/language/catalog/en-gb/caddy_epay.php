<?php

declare(strict_types=1);

// Heading
$_['heading_title']       = 'ePay.bg';
$_['heading_paid']        = 'Order #%d is paid';
$_['heading_code']        = 'Order #%d awaits your payment';
$_['heading_held']        = 'Order #%d is being checked';
$_['heading_awaiting']    = 'Order #%d awaits confirmation';
$_['heading_turned_back'] = 'Order #%d is not paid';
$_['heading_canceled']    = 'Order #%d is canceled';
$_['heading_in_hand']     = 'Order #%d';

// Text
$_['text_title_epay']    = 'ePay.bg account';
$_['text_title_card']    = 'Debit or credit card';
$_['text_title_easypay'] = 'EasyPay code (cash or ATM)';
$_['text_description']   = 'Order %d, %s';
$_['text_canceled']      = 'This order was not paid, and is canceled. You are welcome to order again.';
$_['text_in_hand']       = 'We are handling this order. Please contact us if you have a question about its payment.';

// Notes for the owner
$_['text_note_history_error'] = 'The status was changed, but OpenCart reported an error, and the buyer may have got no '
	. 'e-mail: %s';
$_['text_note_diverted']      = 'The order is paid, but OpenCart gave it another status, as a fraud check or a spent '
	. 'coupon does. Check it, then change the status yourself.';
$_['text_note_other_method']  = 'The order is paid through ePay, but names another payment method. Do not collect '
	. 'the money again.';

// Notes on a buyer who orders twice
$_['text_note_abandoned']       = 'The buyer left this order unpaid, and went on to order #%d.';
$_['text_note_ordered_again']   = 'Money has come for this order through ePay, and the buyer then ordered the same '
	. 'cart as order #%d. Check before you ship both, or collect the money again.';
$_['text_note_confirmed_again'] = 'Money has come for this order through ePay, but the buyer then confirmed it with '
	. 'another payment method, which set its status anew. Do not collect the money again. Set the status back.';

// Button
$_['button_pay']     = 'Confirm Order';
$_['button_retry']   = 'Back to Checkout';
$_['button_refresh'] = 'Check Again';

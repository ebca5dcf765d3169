<?php

declare(strict_types=1);

// Heading
$_['heading_title'] = 'ePay.bg';

// Text
$_['text_home']          = 'Home';
$_['text_extension']     = 'Extensions';
$_['text_saved']         = 'The settings are saved.';
$_['text_connection']    = 'Connection to Caddy';
$_['text_methods']       = 'Payment Methods';
$_['text_statuses']      = 'Order Statuses';
$_['text_log']           = 'Log';
$_['text_on']            = 'Enabled';
$_['text_off']           = 'Disabled';
$_['text_every_zone']    = 'All Zones';
$_['text_sandbox']       = 'Sandbox (simulated by Caddy)';
$_['text_demo']          = 'Demo (the test system of ePay)';
$_['text_production']    = 'Production (real money)';
$_['text_secret_saved']  = 'Saved. Leave empty to keep it.';
$_['text_title_epay']    = 'ePay.bg account';
$_['text_title_card']    = 'Debit or credit card';
$_['text_title_easypay'] = 'EasyPay code (cash or ATM)';
$_['text_review_status'] = 'Payment Under Review';
$_['text_no_currency']   = 'The store has none of the currencies that ePay takes (EUR, BGN, USD), so no buyer will '
	. 'see these methods.';
$_['text_no_mail']       = 'The store sends no e-mail, so buyers get their codes, and you your alerts, only on the '
	. 'screen. Choose a mail engine in the store settings.';
$_['text_own_sandbox']   = 'This is a copy of the store at %s. It has a sandbox of its own.';
$_['text_order']         = 'Order #%d';
$_['text_reference']     = 'Reference in Caddy';
$_['text_paid_invoice']  = 'Paid by invoice %s.';

// Entry
$_['entry_status']             = 'Status';
$_['entry_environment']        = 'Environment';
$_['entry_merchant']           = 'Customer Number (MIN)';
$_['entry_api_key']            = 'API Key';
$_['entry_webhook_secret']     = 'Webhook Secret';
$_['entry_address']            = 'Address of Caddy';
$_['entry_block']              = 'Caddyfile Block';
$_['entry_place']              = 'Where Caddy Runs';
$_['entry_keygen']             = 'Command for the Keys';
$_['entry_notification_url']   = 'Notification URL';
$_['entry_title']              = 'Title';
$_['entry_expiry_minutes']     = 'Minutes to Pay Online';
$_['entry_code_hours']         = 'Hours to Pay a Code';
$_['entry_geo_zone_id']        = 'Geo Zone';
$_['entry_sort_order']         = 'Sort Order';
$_['entry_awaiting_status_id'] = 'Awaiting a Code';
$_['entry_paid_status_id']     = 'Paid';
$_['entry_review_status_id']   = 'Needs Review';
$_['entry_failed_status_id']   = 'Refused';
$_['entry_canceled_status_id'] = 'Expired or Canceled';
$_['entry_closing_status_ids'] = 'Cancel the Payment On';
$_['entry_log']                = 'Keep a Log';

// Help
$_['help_merchant']           = 'From your profile at ePay. For the sandbox, 1000000000 will do.';
$_['help_keygen']             = 'Run it on the server where Caddy runs, unless that has the keys of this store '
	. 'already. It prints the two values below.';
$_['help_webhook_secret']     = 'It begins with whsec_. The secret word from ePay is never entered in the store.';
$_['help_address']            = 'If Caddy is on another host, enter its address, such as https://pay.example.bg. '
	. 'Otherwise keep the address of the store.';
$_['help_notification_url']   = 'Give this address to ePay before you take real payments.';
$_['help_awaiting_status_id'] = 'The stock is reserved if this is among the processing statuses of the store.';
$_['help_review_status_id']   = 'Money has come, but not the total of the order.';
$_['help_closing_status_ids'] = 'When you give an unpaid order one of these statuses, its payment or code is '
	. 'canceled.';

// Button
$_['button_save']    = 'Save';
$_['button_back']    = 'Back';
$_['button_test']    = 'Save and Test the Connection';
$_['button_dismiss'] = 'Dealt With';

// Error
$_['error_permission']     = 'You do not have permission to change the ePay.bg settings.';
$_['error_form']           = 'Nothing was saved. Correct the marked fields, and enter any new key or secret again.';
$_['error_range']          = 'Enter a whole number from %d to %d.';
$_['error_title']          = 'A title has at most %d characters.';
$_['error_status']         = 'Choose a status.';
$_['error_status_paid']    = 'An unpaid order cannot have the paid status, or one that the store counts as complete.';
$_['error_status_closing'] = 'This status is also set to cancel the payment.';
$_['error_version']        = 'ePay.bg was not installed. It works with OpenCart 4.0.2 and 4.1, and this store has %s.';

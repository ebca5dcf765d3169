<?php

declare(strict_types=1);

return [
    'note_paid' => 'Paid through ePay: {paid}, invoice {invoice}.',
    'note_paid_late' => 'Paid through ePay: {paid}, invoice {invoice}. The money came after that attempt had ended.',
    'note_paid_canceled' => 'Paid through ePay after the order was canceled: {paid}, invoice {invoice}. It is now '
        . 'marked paid. Check that you can still fulfil it, or refund the buyer in your ePay account.',
    'note_paid_again' => 'Paid through ePay: {paid}, invoice {invoice}. Money had come for this order before, too. '
        . 'Check the earlier payment, and refund it in your ePay account.',
    'note_paid_abandoned' => 'Paid through ePay after the buyer had gone on to another order: {paid}, invoice '
        . '{invoice}. The two may be one purchase. Check before you ship both, or collect the money again.',
    'note_other_method' => 'ePay received {paid}, invoice {invoice}, for an order of {total} that now names another '
        . 'payment method. If that is cash on delivery, do NOT collect the cash, except for any difference. If the '
        . 'buyer has already paid both ways, refund this payment in your ePay account.',
    'note_unheard' => 'ePay received {paid}, invoice {invoice}, but the event has not reached the shop. The order '
        . 'is NOT marked paid, and was kept from being canceled as unpaid. Test the connection in the ePay.bg '
        . 'settings: once that works, the event comes by itself.',
    'note_duplicate' => 'ePay received {paid}, invoice {invoice}, for an order that was already paid or being '
        . 'fulfilled. Check whether the buyer pays twice, and if so refund this payment in your ePay account.',
    'note_other_total' => 'ePay received {paid}, invoice {invoice}, but the total of the order is {total}. It is '
        . 'NOT marked paid. Settle the difference with the buyer, then change its status yourself.',
    'note_underpaid' => 'ePay received {paid} instead of {amount}, invoice {invoice}. The order is NOT marked paid.'
        . ' Check the payment in your ePay account, then change the status yourself.',
    'note_unreadable' => 'ePay reports invoice {invoice} as paid, but its amount could not be read. The order is '
        . 'NOT marked paid. Check in your ePay account that {total} came, then change the status yourself.',
    'note_foreign' => 'Invoice {invoice} ({type}, {amount}) is from another environment or merchant ({theirs}) than'
        . ' in the settings ({ours}). The order is unchanged. If the money is real, change the status yourself.',
    'note_no_order' => 'ePay received a payment that matches no order of this shop: invoice {invoice}, amount '
        . '{paid}, reference {order} ({theirs}). Look it up in your ePay account.',
    'note_ignored' => 'The event {type} (invoice {invoice}) changes no order of this shop.',
    'note_repeat' => 'The event for ePay invoice {invoice} ({type}) came again. Nothing was changed.',
    'note_outdated' => 'ePay invoice {invoice} ended unpaid ({type}). The order has a payment, a newer attempt or '
        . 'another payment method, so it is unchanged.',
    'note_expired_in_hand' => 'ePay invoice {invoice} expired unpaid, but the order has already been moved on. No '
        . 'money has come for it through ePay. Check that you get its {total} in another way, or cancel it.',
    'note_ended_in_hand' => 'ePay invoice {invoice} ended unpaid ({type}), but the order has already been moved on. '
        . 'No money has come for it through ePay. Check that you get its {total} in another way, or cancel it.',
    'note_denied' => 'The payment was refused at ePay, invoice {invoice}.',
    'note_expired' => 'ePay invoice {invoice} expired unpaid.',
    'note_canceled' => 'ePay invoice {invoice} was canceled.',
    'note_started' => 'Awaiting {amount} through ePay, invoice {invoice}.',
    'note_code' => 'Awaiting {amount} by EasyPay code {code} until {deadline}, invoice {invoice}.',
    'note_not_started' => 'The ePay payment could not be started. {detail}',
    'note_not_canceled' => 'The ePay payment could not be canceled, so the buyer can still pay it. You will be told'
        . ' if that happens. {detail}',
    'note_refunded' => 'Caddy has on record that {refunded} of the {paid} of ePay invoice {invoice} is refunded: '
        . '{refunds}. Recording moves no money: the refund itself is made in your ePay account.',
    'note_no_refunds' => 'The refund of ePay invoice {invoice} was taken back in Caddy. No refund is on record now.',
    'note_replaced' => 'The buyer left this order unpaid, and placed another.',
    'note_code_not_replaced' => 'The total of the order has changed, but its EasyPay code could not be replaced. The '
        . 'buyer may still pay the old amount. The shop keeps trying, and then e-mails the new code. {detail}',
    'note_refund_waits' => 'The change of the refunds is NOT recorded in Caddy yet. The shop keeps trying. {detail}',
    'note_refund_refused' => 'The change of the refunds was NOT recorded in Caddy, so its reports differ from the '
        . 'shop. Check the payment in the dashboard. {detail}',
    'note_refund_known' => 'Caddy already has a refund of {amount} ({reference}), so this one was not recorded there '
        . 'again. If they are two refunds, record the second in the dashboard.',
    'alert_subject' => 'An ePay payment needs your attention',
    'health_subject' => 'There is a problem with ePay payments',
    'health_backlog' => 'The shop is not accepting events from Caddy, so paid orders may show as unpaid. Test the '
        . 'connection in the ePay.bg settings. Caddy reports: {detail}',
    'health_new_ledger' => 'Caddy has no paid payment on record yet. In a new shop that is normal, and this notice '
        . 'goes with the first one. If this Caddy has taken real payments before, it has lost its records: tell '
        . 'whoever runs your server.',
    'buyer_unavailable' => 'The payment could not be started, and you have not been charged. Please try again in a '
        . 'moment, or choose another way to pay.',
    'buyer_already_paid' => 'A payment for this order has already been received. Please contact us before you pay '
        . 'again.',
    'buyer_awaiting' => 'We have no confirmation of your payment from ePay yet. If you have paid, do not pay again:'
        . ' the order is confirmed as soon as ePay tells us.',
    'buyer_turned_back' => 'The payment was not completed. You can try again, or choose another way to pay.',
    'buyer_paid' => 'Your payment has been received.',
    'buyer_paid_instead' => 'Your payment has been received through ePay. Do not pay again, on delivery or in any '
        . 'other way.',
    'buyer_held' => 'A payment has come for this order, and we are checking it. Please do not pay again.',
    'buyer_code' => 'EasyPay code',
    'buyer_code_deadline' => 'Pay {amount} by {deadline}, Bulgarian time.',
    'buyer_code_where' => 'Give the code at an EasyPay desk, at an ATM (B-Pay, merchant 60000) or on ePay.bg.',
    'buyer_canceled' => 'No payment has come for this order, and it is canceled.',
    'buyer_pay' => 'Pay for this order',
    'buyer_pay_online' => 'Pay online instead',
    'buyer_code_withdrawal' => 'If you go on to pay here, your EasyPay code {code} stops working. If you have '
        . 'already paid it, do not pay again.',
    'buyer_code_replaced' => 'The total of your order is now {amount}. Do not pay the EasyPay code {old}. Your new '
        . 'code is {code}, to be paid by {deadline}, Bulgarian time.',
    'buyer_code_outdated' => 'The total of your order has changed. Do not pay the earlier EasyPay code: we will send '
        . 'you a new one.',
    'buyer_code_overdue' => 'The time to pay the EasyPay code {code} has run out. If you paid it in time, do not pay '
        . 'again: the order is confirmed as soon as ePay tells us.',
    'buyer_code_ended' => 'The EasyPay code {code} has expired or was withdrawn, and can no longer be paid.',
    'buyer_code_ended_canceled' => 'The EasyPay code {code} has expired or was withdrawn, and the order is canceled. '
        . 'You are welcome to order again.',
    'buyer_code_ended_pay' => 'The EasyPay code {code} has expired or was withdrawn. You can still pay for the order '
        . 'here: {link}',
    'warning_sandbox' => 'Test mode (sandbox): no real money moves, and anyone can mark an order paid.',
    'warning_demo' => 'Test mode (the demo system of ePay): no real money moves.',
    'fault_address' => 'The address of Caddy must be like https://shop.example.bg/epay.',
    'fault_api_key' => 'Enter the API key that "caddy epay keygen" printed: 24 to 512 characters.',
    'fault_webhook_secret' => 'Enter the whole webhook secret that "caddy epay keygen" printed. It begins with '
        . 'whsec_, and is not the secret word from ePay.',
    'fault_environment' => 'Choose the environment: sandbox, demo or production.',
    'fault_merchant' => 'Enter your customer number (MIN) at ePay, or your e-mail address there.',
    'fault_place' => 'Enter the address of Caddy, such as https://pay.example.bg. It must differ from the address of '
        . 'the shop.',
    'api_away' => 'The shop cannot reach Caddy at {address}: {detail}',
    'api_absent' => 'What answers at {address} (HTTP {status}) is not the ePay API. Paste the block into the '
        . 'Caddyfile, and restart Caddy.',
    'api_key' => 'Caddy refused the API key. It must be the key that "api_key" names in the block of this shop.',
    'api_refused' => 'Caddy answered: {detail}',
    'api_foreign' => 'Caddy has another environment or merchant ({theirs}) than the settings of the shop ({ours}). '
        . 'Make them the same.',
    'api_no_refunds' => 'This version of Caddy cannot record refunds. Ask whoever runs it to update caddy-epay.',
    'test_api' => 'The shop reaches Caddy, and the API key is right ({ours}).',
    'test_events' => 'Caddy reaches the shop, and the webhook secret is right.',
    'test_no_events' => 'The shop did not take the test event, so it would not hear of payments. Check that the '
        . 'webhook secret is the one that "webhook_secret" names in Caddy, that "upstream" is as in the block shown '
        . 'here, and that no maintenance mode or firewall stops the request.',
    'test_finding' => 'Caddy reports: {detail}',
    'test_other_shop' => 'The test event went to another installation, and not to this shop. Check that "upstream" '
        . 'in Caddy is as in the block shown here. A copy of a shop needs a sandbox block of its own.',
    'test_link' => 'A buyer\'s link opens the payment page at {origin}.',
    'test_bad_link' => 'A buyer\'s link leads to {origin}, which answers HTTP {status} and not with the payment '
        . 'page. Check that "public_url" in Caddy is as in the block shown here, and that you chose rightly where '
        . 'Caddy runs.',
    'test_link_unchecked' => 'A buyer\'s link could not be checked from this server. Open {link} yourself: it should '
        . 'show a canceled payment. {detail}',
    'place_label' => 'Where Caddy runs',
    'place_here' => 'It is the web server of this shop',
    'place_shared' => 'It is the web server of this shop and of other shops',
    'place_elsewhere' => 'On another host, with an address of its own',
    'setup_keys' => 'Make the two keys with this command on the server where Caddy runs, unless it has them already:',
    'setup_block' => 'Save, paste this block into your site in the Caddyfile, and restart Caddy. '
        . 'If the site already has an epay block, change only these lines in it and keep the others.',
    'setup_site' => 'Save, and give this block to whoever runs Caddy. They add it to the Caddyfile and restart Caddy.',
    'setup_notification_url' => 'The notification URL to give ePay:',
    'copy_notice' => 'This shop was set up at {was}, and is now at {is}. It may be a copy, so it starts, cancels and '
        . 'refunds no ePay payment. If the shop has moved, confirm that in the ePay.bg settings. If this is a copy, '
        . 'give it a sandbox of its own there.',
    'copy_confirm' => 'The shop has moved, and this is the real one',
    'refund_moves_no_money' => 'A refund entered here is recorded in Caddy, but moves no money. Send the money from '
        . 'your ePay account.',
];

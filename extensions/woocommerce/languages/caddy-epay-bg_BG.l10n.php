<?php
/**
 * Bulgarian, in the form that WordPress reads without compiling.
 *
 * @package CaddyEpay
 */

declare( strict_types=1 );

return array(
	'language' => 'bg_BG',
	'messages' => array(
		'ePay.bg through Caddy' => 'ePay.bg чрез Caddy',
		'Takes payments by ePay.bg account, by card and by EasyPay code, through the caddy-epay plugin.'
			=> 'Приема плащания с профил в ePay.bg, с карта и с код за EasyPay чрез приставката caddy-epay.',
		'Open the order' => 'Към поръчката',
		'I have dealt with it' => 'Уредено е',
		'Settings' => 'Настройки',
		'Order %1$s, %2$s' => 'Поръчка %1$s, %2$s',
		'Debit or credit card' => 'Дебитна или кредитна карта',
		'Pay by card on the secure page of ePay.bg.' => 'Платете с карта на защитената страница на ePay.bg.',
		'EasyPay code' => 'Код за EasyPay',
		'Get a code, and pay it at an EasyPay desk or an ATM.'
			=> 'Получете код и го платете на каса на EasyPay или на банкомат.',
		'ePay.bg account' => 'Профил в ePay.bg',
		'Log in to ePay.bg, and pay from your account.' => 'Влезте в ePay.bg и платете от профила си.',
		'Offer at the checkout' => 'Предлага се при поръчка',
		'Title' => 'Заглавие',
		'Description' => 'Описание',
		'Hours to pay' => 'Часове за плащане',
		'Minutes to pay' => 'Минути за плащане',
		'%1$s: give a whole number from 1 to %2$d.' => '%1$s: въведете цяло число от 1 до %2$d.',
		'Buyers see ePay only in EUR, BGN or USD.'
			=> 'Купувачите виждат ePay само в EUR, BGN или USD.',
		'Save and test the connection' => 'Запазване и проверка на връзката',
		'Connection to Caddy' => 'Връзка с Caddy',
		'Environment' => 'Среда',
		'Sandbox: a simulated ePay' => 'Sandbox: симулиран ePay',
		'Demo: the test system of ePay' => 'Demo: тестовата система на ePay',
		'Production: real money' => 'Production: истински пари',
		'Customer number (MIN)' => 'Клиентски номер (КИН)',
		'Webhook secret' => 'Тайна за известията',
		'API key' => 'API ключ',
		'Address of Caddy' => 'Адрес на Caddy',
		'Status once paid' => 'Статус след плащане',
		'Status after a refusal' => 'Статус след отказ',
		'Status after the deadline' => 'Статус след изтичане на срока',
		'Log' => 'Дневник',
		'Record each payment under WooCommerce > Status > Logs'
			=> 'Всяко плащане се записва в WooCommerce > Състояние > Дневници',
		'Orders' => 'Поръчки',
		'Saved. Leave empty to keep it.' => 'Запазено. Оставете празно, за да не се променя.',
		'%s, as printed by "caddy epay keygen". Never the secret word from ePay.'
			=> '%s, отпечатано от „caddy epay keygen“. Никога секретната дума от ePay.',
		'As WooCommerce decides' => 'По преценка на WooCommerce',
		'From your ePay profile. In the sandbox, any ten digits that no other shop on this Caddy uses.'
			=> 'От профила ви в ePay. В sandbox: десет цифри, които друг магазин на този Caddy не ползва.',
		'Leave it empty, unless Caddy is on another host.'
			=> 'Нужен е, ако Caddy е на друг сървър. Иначе го оставете празен.',
		'Anyone can fetch your paid downloads and logs. Add the last two lines of the block to the Caddyfile.'
			=> 'Всеки може да изтегли платените ви файлове и дневниците. Добавете последните два реда в Caddyfile.',
		'Invoice' => 'Плащане №',
		'Received' => 'Получени',
		'Refunds in Caddy' => 'Върнати суми в Caddy',
		'A refund is not recorded in Caddy yet.' => 'Върната сума още не е записана в Caddy.',
		'Open in the dashboard' => 'Отворете в таблото',
	),
);

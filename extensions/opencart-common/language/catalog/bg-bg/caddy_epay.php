<?php

declare(strict_types=1);

// Heading
$_['heading_title']       = 'ePay.bg';
$_['heading_paid']        = 'Поръчка №%d е платена';
$_['heading_code']        = 'Поръчка №%d очаква плащане';
$_['heading_held']        = 'Поръчка №%d се проверява';
$_['heading_awaiting']    = 'Поръчка №%d очаква потвърждение';
$_['heading_turned_back'] = 'Поръчка №%d не е платена';
$_['heading_canceled']    = 'Поръчка №%d е отказана';
$_['heading_in_hand']     = 'Поръчка №%d';

// Text
$_['text_title_epay']    = 'Профил в ePay.bg';
$_['text_title_card']    = 'Дебитна или кредитна карта';
$_['text_title_easypay'] = 'Код за EasyPay (в брой или на банкомат)';
$_['text_description']   = 'Поръчка %d, %s';
$_['text_canceled']      = 'Тази поръчка не беше платена и е отказана. Можете да поръчате отново.';
$_['text_in_hand']       = 'Обработваме тази поръчка. Свържете се с нас, ако имате въпрос за плащането ѝ.';

// Notes for the owner
$_['text_note_history_error'] = 'Статусът е сменен, но OpenCart съобщи за грешка и купувачът може да не е получил '
	. 'имейл: %s';
$_['text_note_diverted']      = 'Поръчката е платена, но OpenCart ѝ даде друг статус, както става при проверка за '
	. 'измама или изчерпан купон. Проверете я и сменете статуса ръчно.';

// Button
$_['button_pay']     = 'Потвърди поръчката';
$_['button_retry']   = 'Обратно към поръчката';
$_['button_refresh'] = 'Провери отново';

package i18n

// Findings says what is wrong and what to do about it, and holds the other words of an alert.
// An English text starts in lower case and has no final full stop, because it is also a finding's JSON detail.
var Findings = newBook(findingTitles, ledgerFindings, setupFindings, paymentFindings, alertWords)

// findingTitles name each check in words that a shop's owner understands.
var findingTitles = Book{
	"title.ledger":                {"Плащанията не могат да се записват", "Payments cannot be saved"},
	"title.ledger_file":           {"Файлът с плащанията липсва или е заменен", "The file of payments is missing or was replaced"},
	"title.ledger_new":            {"Регистърът на плащанията е нов и празен", "The ledger of payments is new and empty"},
	"title.former_merchant":       {"Има плащания на предишен профил в ePay", "A former ePay account has unfinished payments"},
	"title.split_delivery":        {"Сървърите ви изпращат плащанията на различни места", "Your servers send payments to different places"},
	"title.checksums":             {"Идват известия с грешен подпис", "Notifications arrive with a wrong signature"},
	"title.notifications_missing": {"ePay може би не стига до сайта ви", "ePay may not be reaching your site"},
	"title.notify_route":          {"Защита на сайта пречи на известията от ePay", "A guard on the site is in the way of ePay's notifications"},
	"title.backlog":               {"Магазинът не научава за плащанията", "The shop is not learning about payments"},
	"title.withdrawal":            {"Отменен код още може да се плати", "A canceled code can still be paid"},
	"title.code_service":          {"Клиентите не получават кодове за плащане", "Buyers cannot get payment codes"},
	"title.backup":                {"Дневното резервно копие не е направено", "The daily backup was not made"},
	"title.alerts":                {"Част от тези съобщения не се доставят", "Some of these alerts are not being delivered"},
	"title.late_payment":          {"Закъсняло плащане", "A payment came late"},
	"title.duplicate_payment":     {"Поръчка е платена повторно", "An order was paid again"},
	"title.unknown_payment":       {"Плащане с непознат номер", "A payment with an unknown number"},
	"title.untracked_payment":     {"Превод с непотвърдена сума", "A transfer with an unconfirmed amount"},
	"title.paid_twice":            {"Клиент може да е таксуван два пъти", "A buyer may have been charged twice"},
	"title.odd_amount":            {"Платена е неочаквана сума", "An unexpected amount was paid"},
	"title.underpaid":             {"Поръчка не е платена изцяло", "An order was not paid in full"},
	"title.reused_order":          {"Номер на поръчка е използван повторно", "An order number was used again"},
	"title.ledger_restored":       {"Плащания липсват в регистъра", "Payments are missing from the ledger"},
}

var ledgerFindings = Book{
	"ledger.sqlite": {
		"В регистъра в %s не може да се пише (%s), затова известията от ePay не се приемат и плащания не " +
			"започват. Проверете свободното място, правата и дали дискът работи. Работата се възобновява сама, " +
			"а ePay изпраща известията пак.",
		"the ledger in %s cannot be written (%s), so ePay's notifications get ERR and checkouts fail: check " +
			"free space and permissions, and that the disk works. It recovers by itself, and ePay resends",
	},
	"ledger.postgres": {
		"В регистъра в %s не може да се пише (%s), затова известията от ePay не се приемат и плащания не " +
			"започват. Проверете дали главният сървър и синхронното му копие, ако има такова, работят и са " +
			"достъпни. След това работата се възобновява сама, а ePay изпраща известията пак.",
		"the ledger in %s cannot be written (%s), so ePay's notifications get ERR and checkouts fail: check " +
			"that the primary is up and reachable, and any synchronous standby too. It then recovers by itself, " +
			"and ePay resends",
	},
	"ledger.slow": {"отговаря твърде бавно или изобщо не отговаря", "it answers too slowly, or not at all"},
	"ledger.refused": {
		"PostgreSQL отказва достъп (%s). Поправете database и рестартирайте Caddy или дайте права на " +
			"потребителя: дотогава известията от ePay не се приемат и плащания не започват.",
		"%s. Until that is corrected, ePay's notifications get ERR and checkouts fail. A changed database " +
			"option needs a reload, or a restart if it comes from the environment",
	},
	"ledger_file": {
		"Файлът на регистъра %s е изтрит, преместен или заменен, докато Caddy работи, и известията от ePay не " +
			"се приемат. Върнете го или запазете данните с „caddy epay backup“, спрете Caddy, сложете копието на " +
			"мястото му без файлове -wal и -shm и го пуснете. Ако сте го заменили нарочно, рестартирайте Caddy.",
		"the ledger's file %s was deleted, moved or replaced while Caddy had it open, so ePay's notifications " +
			"get ERR: move it back, or save what Caddy still holds with 'caddy epay backup', stop Caddy, put that " +
			"backup in its place with no -wal or -shm file, and start. If you replaced it on purpose, restart Caddy",
	},
	"ledger_new": {
		"В %s е създаден нов, празен регистър на %s. Ако вече сте приемали плащания, те са другаде: " +
			"закачете тома с тях или върнете предишната стойност на database. Ако започвате сега, всичко е наред.",
		"a new, empty ledger was created in %s on %s. If you have taken payments before, they are " +
			"elsewhere: mount the volume that holds them, or put database back. If you are just starting, " +
			"run 'caddy epay seen ledger_new'",
	},
	"former_merchant": {
		"В регистъра има незавършени плащания или недоставени събития на търговец, който вече не се обслужва: %s. " +
			"Ако min, email или environment са променени, върнете ги или оставете втори блок epay за него, докато " +
			"приключат.",
		"this ledger has unfinished payments or undelivered events of a merchant that is no longer served: %s. " +
			"If min, email or environment was changed, change it back, or keep a second epay block for that " +
			"merchant until they are finished. If they do not matter, run 'caddy epay seen former_merchant'",
	},
	"former_merchant.one": {
		"%s (чакащи: %d, недоставени: %d, за проверка: %d)",
		"%s (pending: %d, undelivered: %d, to review: %d)",
	},
	"split_delivery": {
		"%d процеса обслужват този търговец от същия регистър с различни upstream или relay_unknown. " +
			"Всяко събитие стига само до единия адрес. Уеднаквете настройките или спрете излишния процес.",
		"%d processes serve this merchant from this ledger and differ in upstream or relay_unknown, so each " +
			"event goes to only one of those addresses: give them the same, or stop the one that should not be running",
	},
}

var setupFindings = Book{
	"checksums": {
		"Поредни известия с грешна контролна сума: %d. Ако идват от ePay, плащания остават незаписани. " +
			"Проверете дали secret е тайната дума за този търговец и тази среда.",
		"notifications with a bad checksum since the last good one: %d. If they are ePay's, payments are going " +
			"unrecorded: check secret. Is this the demo secret on production, or the other way round?",
	},
	"notifications_missing": {
		"%d клиенти се върнаха от ePay като платили, но не последва известие и плащанията им изтекоха (%s). " +
			"Може да е робот, а може ePay да не стига до %s. Сверете тези плащания с профила си в ePay. Ако са " +
			"платени, проверете адреса, записан при ePay, и защитната стена или CDN.",
		"%d buyers came back from ePay as if they had paid, but no notification followed and their payments " +
			"expired (%s). A bot can cause this, or ePay may not reach %s. Compare those payments with your ePay " +
			"account now, because the next notification clears this. If they were paid, check the URL that ePay " +
			"has on file and any firewall or CDN",
	},
	"notify_route": {
		"Известията от ePay не стигат до приставката: заявка до %s е спряна по пътя (%s). Изключете този адрес " +
			"от basic_auth, forward_auth, redir и други защити и презаредете Caddy.",
		"ePay's notifications cannot reach the plugin: a POST to %s %s. Exempt that path from basic_auth, " +
			"forward_auth, redir and any other guard, and reload",
	},
	"notify_route.by_address": {
		"Сайтът допуска само някои IP адреси: заявка до %s от друг адрес е спряна (%s). Ако ePay идва през " +
			"допуснат CDN или прокси, всичко е наред и първото известие ще премахне това съобщение. Иначе " +
			"изключете този адрес от защитата и презаредете Caddy.",
		"the site admits only some IP addresses: from any other, a POST to %s %s. If ePay comes through a CDN or " +
			"proxy that is admitted, all is well, and the first notification clears this for good. Otherwise " +
			"exempt that path from the guard, and reload",
	},
	"backlog": {
		"Недоставени събития: %d, най-старото от %s%s.%s Вижте причината в „Събития“ в таблото и я отстранете: " +
			"след това те тръгват сами.",
		"undelivered events: %d, the oldest since %s%s.%s See why under Events in the dashboard, or with " +
			"'caddy epay events', and fix the cause: they then go by themselves, or at once with " +
			"'caddy epay redeliver --all'",
	},
	"backlog.paid": {" Платени, но недоставени: %s.", " Paid, but not delivered: %s."},
	"backlog.address_guard": {
		"Защита по IP адрес в Caddyfile не допуска 127.0.0.1, откъдето идват събитията",
		"an address guard in the Caddyfile does not admit 127.0.0.1, which events come from",
	},
	"withdrawal": {
		"ePay не е потвърдил отмяната на кодовете по %s и те още могат да се платят. Опитите продължават сами, " +
			"а причината е в дневника на Caddy. Ако такъв код бъде платен, може да дължите връщане на сумата.",
		"ePay has not agreed to withdraw the codes of %s, so they can still be paid. The request is repeated " +
			"automatically, and Caddy's log says why it failed. If such a code is paid, a refund may be due",
	},
	"backup.failed": {
		"Дневното резервно копие в %s не успя (%s). Проверете дали на диска има място и дали Caddy може да пише в папката.",
		"the daily backup in %s failed (%s). Check that the disk has room, and that Caddy's user may write in the folder",
	},
	"backup.old": {
		"Последното резервно копие в %s е от %s. Проверете диска и лога на Caddy.",
		"the latest backup in %s is from %s. Check the disk and Caddy's log",
	},
	"code_service.failed": {
		"Поредни неуспешни заявки за код: %d. Услугата на ePay за кодове не отговаря както трябва, затова " +
			"клиентите не могат да плащат в EasyPay. Ако това продължи, проверете дали сървърът има достъп до ePay " +
			"и пишете на ePay. Подробностите са в дневника на Caddy.",
		"requests for a payment code that failed in a row: %d. ePay's code service does not answer properly, so " +
			"buyers cannot pay at EasyPay. If this lasts, check that this server can reach ePay, and write to ePay. " +
			"Caddy's log has the details",
	},
	"code_service.refused": {
		"Поредни неуспешни заявки за код: %d. ePay отказа последната, затова клиентите може би не могат да " +
			"плащат в EasyPay. Причината е в историята на плащането. Проверете min и secret и попитайте ePay дали " +
			"профилът ви може да издава кодове.",
		"requests for a payment code that failed in a row: %d. ePay refused the latest, so buyers may be unable " +
			"to pay at EasyPay. Its reason is in the payment's timeline and in Caddy's log. Check min and secret, " +
			"and ask ePay whether your account may issue codes",
	},
	"alerts": {
		"Съобщенията не стигат до: %s. Проверете този адрес в alert_url и го изпробвайте с " +
			"„caddy epay doctor --alert“.",
		"alerts cannot be sent to %s. Check that URL in alert_url, and try it with 'caddy epay doctor --alert'",
	},
	"alerts.channel":     {"%s (№ %d в alert_url): %s", "%s (number %d in alert_url): %s"},
	"alerts.answered":    {"отговаря с грешка %d", "it answers with the error %d"},
	"alerts.unreachable": {"няма връзка", "there is no connection"},
}

// paymentFindings are about flagged payments. Each is the first value of "flagged".
var paymentFindings = Book{
	"flagged": {
		"%s Плащания: %d (%s). След това ги отбележете като проверени в таблото.",
		"%s. Payments: %d (%s). Then mark each as reviewed, in the dashboard or with 'caddy epay review <invoice>'",
	},
	"late_payment": {
		"Платено след отказ, изтичане или отмяна. Изпълнете поръчката или върнете парите.",
		"paid late, after it was denied, expired or canceled: fulfill the order or refund it",
	},
	"duplicate_payment": {
		"Поръчката вече е била платена с друго плащане. Може да дължите връщане на сумата.",
		"a duplicate: paid when another invoice had already paid the order, so a refund may be due",
	},
	"unknown_payment": {
		"Платено по номер, който не е издаден оттук. Сверете го в ePay: може да е и изплащане от ваша страна.",
		"paid on an unknown invoice, which was not issued here: look it up at ePay, where it may also be a payout",
	},
	"untracked_payment": {
		"ePay съобщи за превод, чиято сума клиентът е могъл да промени. Сверете я в ePay.",
		"ePay reports a transfer whose amount the buyer could edit: look up the amount at ePay",
	},
	"paid_twice": {
		"ePay съобщи за второ плащане по същия номер, с друг STAN. Проверете в ePay дали клиентът не е платил " +
			"два пъти.",
		"ePay reported a second PAID for a paid invoice, with another STAN: check at ePay whether the buyer was " +
			"charged twice",
	},
	"odd_amount": {
		"Платената сума не е нито поисканата, нито предложена отстъпка. Сверете я в ePay, преди да изпълните " +
			"поръчката.",
		"paid for an amount that is neither the one asked nor a discount that was offered: compare it at ePay " +
			"before you fulfill the order",
	},
	"underpaid": {
		"Поръчка е платена с по-ранна, по-малка сума от последно поисканата. Поискайте остатъка или върнете парите.",
		"an order was paid by an earlier invoice that is smaller than its later one: ask the buyer for the " +
			"rest, or refund it",
	},
	"reused_order": {
		"Платена поръчка е поискана пак с други данни и този клиент не е могъл да плати. Ако номерата на " +
			"поръчките са започнали отначало, дайте им нов префикс.",
		"a paid order was asked for again with other details, and that buyer could not pay. The order number " +
			"may be reused: if your order numbers have started over, give them a new prefix",
	},
	"ledger_restored": {
		"ePay съобщи за номера, които приличат на нашите, но ги няма в регистъра, както става след " +
			"възстановяване от копие. Намерете поръчките им и сверете периода след копието с профила си в ePay.",
		"ePay reported invoices that look like ours but are not in the ledger, as after a restore from a " +
			"backup: find their orders, and compare the time since that backup with your ePay account",
	},
}

var alertWords = Book{
	"alert.subject":   {"Плащания с ePay, %s: %s", "ePay payments, %s: %s"},
	"alert.more":      {"%s (и още %d)", "%s (and %d more)"},
	"alert.fail":      {"Спешно: %s", "Urgent: %s"},
	"alert.warn":      {"За проверка: %s", "To check: %s"},
	"alert.ok":        {"Решено: %s", "Resolved: %s"},
	"alert.cleared":   {"Това вече не е така и не е нужно да правите нищо.", "this has cleared"},
	"alert.order":     {"поръчка %s, плащане № %s", "order %s, invoice %s"},
	"alert.invoice":   {"плащане № %s", "invoice %s"},
	"alert.dashboard": {"Табло", "Dashboard"},
	"alert.test":      {"Пробно съобщение", "A test message"},
	"alert.test.text": {
		"Това е проба от „caddy epay doctor --alert“. Тук ще научавате за проблеми с плащанията.",
		"this is a test by 'caddy epay doctor --alert'",
	},
}

package health

// The names of the checks that can be on the list. Outside programs go by them.
const (
	checkLedger      = "ledger"
	checkLedgerFile  = "ledger_file"
	checkLedgerNew   = "ledger_new"
	checkChecksums   = "checksums"
	checkBacklog     = "backlog"
	checkSilence     = "notifications_missing"
	checkNotifyRoute = "notify_route"
	checkFormer      = "former_merchant"
	checkSplit       = "split_delivery"
	checkWithdrawal  = "withdrawal"
)

// wording is a format for fmt in each language. Both take the same values.
type wording struct{ english, bulgarian string }

var (
	ledgerAway = wording{
		"the ledger in %s cannot be written (%s), so ePay's notifications get ERR and checkouts fail: check " +
			"free space and permissions. It recovers by itself, and ePay resends",
		"В регистъра в %s не може да се пише (%s), затова известията от ePay не се приемат и плащания не " +
			"започват. Проверете свободното място и правата. Работата се възобновява сама, а ePay изпраща " +
			"известията пак.",
	}
	postgresAway = wording{
		"the ledger in %s cannot be written (%s), so ePay's notifications get ERR and checkouts fail: check " +
			"that the primary is up and reachable, and any synchronous standby too. It then recovers by itself, " +
			"and ePay resends",
		"В регистъра в %s не може да се пише (%s), затова известията от ePay не се приемат и плащания не " +
			"започват. Проверете дали главният сървър и синхронното му копие, ако има такова, работят и са " +
			"достъпни. След това работата се възобновява сама, а ePay изпраща известията пак.",
	}
	ledgerRefused = wording{
		"%s. Until that is corrected, ePay's notifications get ERR and checkouts fail. A changed database " +
			"option needs a reload, or a restart if it comes from the environment",
		"PostgreSQL отказва достъп (%s). Поправете database и рестартирайте Caddy или дайте права на " +
			"потребителя: дотогава известията от ePay не се приемат и плащания не започват.",
	}
	ledgerDetached = wording{
		"the ledger's file %s was deleted, moved or replaced while Caddy had it open, so ePay's notifications " +
			"get ERR: move it back, or save what Caddy still holds with 'caddy epay backup', stop Caddy, put that " +
			"backup in its place with no -wal or -shm file, and start. If you replaced it on purpose, restart Caddy",
		"Файлът на регистъра %s е изтрит, преместен или заменен, докато Caddy работи, и известията от ePay не " +
			"се приемат. Върнете го или запазете данните с „caddy epay backup“, спрете Caddy, сложете копието на " +
			"мястото му без файлове -wal и -shm и го пуснете. Ако сте го заменили нарочно, рестартирайте Caddy.",
	}
	ledgerNew = wording{
		"a new, empty ledger was created in %s on %s. If this shop has taken payments before, they are " +
			"elsewhere: mount the volume that holds them, or put database back. If it is new, run 'caddy epay seen " +
			"ledger_new'",
		"В %s е създаден нов, празен регистър на %s. Ако магазинът вече е приемал плащания, те са другаде: " +
			"закачете тома с тях или върнете предишната стойност на database. Ако магазинът е нов, всичко е наред.",
	}
	badChecksums = wording{
		"notifications with a bad checksum since the last good one: %d. If they are ePay's, payments are going " +
			"unrecorded: check secret. Is this the demo secret on production, or the other way round?",
		"Поредни известия с грешна контролна сума: %d. Ако идват от ePay, плащания остават незаписани. " +
			"Проверете дали secret е тайната дума за този търговец и тази среда.",
	}
	backlog = wording{
		"undelivered events: %d, the oldest since %s%s. See why with 'caddy epay events' and mend the shop: " +
			"they then go by themselves, or at once with 'caddy epay redeliver --all'",
		"Недоставени събития: %d, най-старото от %s%.0s. Вижте причината в „Събития“ и поправете магазина: след " +
			"това те тръгват сами.",
	}
	silence = wording{
		"%d buyers came back from ePay as if they had paid, but no notification followed and their payments " +
			"expired (%s). ePay seems not to reach %s: check the URL that it has on file and any firewall or CDN. " +
			"Compare those payments with your ePay account now, as the next notification clears this",
		"Клиенти, които са се върнали от ePay като платили, без да последва известие: %d (%s). Изглежда, " +
			"ePay не стига до %s. Проверете адреса, записан при ePay, и защитната стена или CDN, после сверете " +
			"тези плащания с профила си в ePay.",
	}
	routeCovered = wording{
		"ePay's notifications cannot reach the plugin: a POST to %s %s. Exempt that path from basic_auth, " +
			"forward_auth, redir and any other guard, and reload",
		"Известията от ePay не стигат до приставката: заявка до %s е спряна по пътя (%s). Изключете този адрес " +
			"от basic_auth, forward_auth, redir и други защити и презаредете Caddy.",
	}
	formerMerchant = wording{
		"this ledger has open work of a merchant that nothing serves any more: %s. If min, email or environment " +
			"was changed, change it back, or keep a second epay block for that merchant until its work is done. If " +
			"that work does not matter, run 'caddy epay seen former_merchant'",
		"В регистъра има незавършени плащания или недоставени събития на търговец, който вече не се обслужва: %s. " +
			"Ако min, email или environment са променени, върнете ги или оставете втори блок epay за него, докато " +
			"приключат.",
	}
	splitDelivery = wording{
		"%d processes serve this merchant from this ledger and differ in upstream or relay_unknown, so each " +
			"event goes to only one of their shops: give them the same, or stop the one that should not be running",
		"Процеси, които обслужват този търговец от същия регистър с различни upstream или relay_unknown: %d. " +
			"Всяко събитие стига само до един от магазините им. Уеднаквете настройките или спрете излишния процес.",
	}
	withdrawalStuck = wording{
		"ePay has not agreed to withdraw the codes of %s, so they can still be paid. It is asked again by " +
			"itself, and Caddy's log has its answer or why it cannot be reached. If such a code is paid, a refund " +
			"may be due",
		"ePay не е потвърдил отмяната на кодовете по %s и те още могат да се платят. Опитите продължават сами, " +
			"а причината е в дневника на Caddy. Ако такъв код бъде платен, може да дължите връщане на сумата.",
	}

	// flagged takes a concern's own words, the count and some of the invoices.
	flagged = wording{
		"%s. Payments: %d (%s). Then mark each as reviewed, in the dashboard or with 'caddy epay review <invoice>'",
		"%s Плащания: %d (%s). След това ги отбележете като проверени.",
	}
)

// concerns are by their names in package payment.
var concerns = map[string]struct {
	check string
	wording
}{
	"late": {"late_payment", wording{
		"paid late, after it was denied, expired or canceled: fulfill the order or refund it",
		"Платено след отказ, изтичане или отмяна. Изпълнете поръчката или върнете парите.",
	}},
	"duplicate": {"duplicate_payment", wording{
		"a duplicate: paid when another invoice had already paid the order, so a refund may be due",
		"Поръчката вече е била платена с друго плащане. Може да дължите връщане на сумата.",
	}},
	"unknown": {"unknown_payment", wording{
		"paid on an unknown invoice, which was not issued here: look it up at ePay, where it may also be a payout",
		"Платено по номер, който не е издаден оттук. Сверете го в ePay: може да е и изплащане от ваша страна.",
	}},
	"untracked": {"untracked_payment", wording{
		"ePay calls a transfer paid whose amount the buyer could edit: look up the amount at ePay",
		"ePay съобщи за превод, чиято сума клиентът е могъл да промени. Сверете я в ePay.",
	}},
	"paid_twice": {"paid_twice", wording{
		"ePay reported a second PAID for a paid invoice, with another STAN: check at ePay whether the buyer was " +
			"charged twice",
		"ePay съобщи за второ плащане по същия номер, с друг STAN. Проверете в ePay дали клиентът не е платил " +
			"два пъти.",
	}},
	"odd_amount": {"odd_amount", wording{
		"paid for an amount that is neither the one asked nor a discount that was offered: compare it at ePay " +
			"before you ship",
		"Платената сума не е нито поисканата, нито предложена отстъпка. Сверете я в ePay, преди да изпратите " +
			"поръчката.",
	}},
	"underpaid": {"underpaid", wording{
		"an order was paid by an earlier invoice that is smaller than its later one: ask the buyer for the " +
			"rest, or refund it",
		"Поръчка е платена с по-ранна, по-малка сума от последно поисканата. Поискайте остатъка или върнете парите.",
	}},
	"reused": {"reused_order", wording{
		"a paid order was asked for again with other details, and that buyer could not pay. The order number " +
			"may be reused: if the shop's numbers have started over, give them a new prefix",
		"Платена поръчка е поискана пак с други данни и този клиент не е могъл да плати. Ако номерата на " +
			"поръчките са започнали отначало, дайте им нов префикс.",
	}},
	"forgotten": {"ledger_restored", wording{
		"ePay reported invoices that look like ours but are not in the ledger, as after a restore from a " +
			"backup: find their orders in the shop, and compare the time since that backup with your ePay account",
		"ePay съобщи за номера, които приличат на нашите, но ги няма в регистъра, както става след " +
			"възстановяване от копие. Намерете поръчките им в магазина и сверете периода след копието с профила си " +
			"в ePay.",
	}},
}

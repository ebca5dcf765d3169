package i18n

// dashboardActions holds the phrases of a payment's page, the forms and their results.
var dashboardActions = Book{
	"details":  {"Данни", "Details"},
	"delivery": {"Доставка до магазина", "Delivery to the shop"},
	"timeline": {"Хронология", "Timeline"},
	"metadata": {"Данни от магазина", "Metadata"},
	"renewed":  {"Връзката вече води към плащане №", "The link now leads to invoice"},
	"others":   {"Други плащания по поръчката", "The order's other invoices"},
	"cancel":   {"Отмени…", "Cancel…"},
	"cancel.text": {
		"Връзката или кодът спира да важи. Ако клиентът все пак плати, плащането се зачита.",
		"The link or code stops working. If the buyer pays all the same, the payment counts.",
	},
	"cancel.confirm": {"Отмени плащането", "Cancel the payment"},
	"erase":          {"Изтрий личните данни…", "Erase personal details…"},
	"erase.text": {
		"Описанието, данните от магазина, имената, личните номера и адресите за връщане се изтриват завинаги. " +
			"Номерата, сумите и датите остават.",
		"The description, metadata, names, personal numbers and URLs are erased for good. Invoice, order, " +
			"amounts and times stay.",
	},
	"erase.order":   {"Това важи за всички плащания по поръчката.", "This covers all of the order's invoices."},
	"erase.confirm": {"Изтрий завинаги", "Erase for good"},
	"erased": {
		"Личните данни на това плащане са изтрити.",
		"This payment's personal details have been erased.",
	},
	"erasure":      {"Изтриване на лични данни", "Erasing personal details"},
	"erasure.done": {"Личните данни са изтрити.", "Erased."},
	"erasure.pending": {
		"Не е изтрито, защото плащането е чакащо. Отменете го или изчакайте да приключи.",
		"Left alone, as it is pending. Cancel it or wait for its end.",
	},
	"erasure.undelivered": {
		"Не е изтрито, защото магазинът още не е получил негово събитие. Изпратете събитието отново или " +
			"прекратете доставката му.",
		"Left alone, as the shop has yet to get one of its events. Redeliver or dismiss the event.",
	},
	"erasure.log": {
		"Копие на изтритото още стои в журнала на базата данни (WAL), защото друг го чете, например " +
			"архивиране или експорт. Повторете, когато той приключи.",
		"A copy of what was erased is still in the database's write-ahead log, which a backup or an export is " +
			"reading. Erase again when that has ended.",
	},
	"erasure.again": {"Изтрий отново", "Erase again"},
	"erasure.backups": {
		"Резервните копия и самият магазин пазят своите данни.",
		"Backups, and the shop itself, keep their own copies.",
	},
	"erasure.back": {"Към плащането", "Back to the payment"},

	"step.created":     {"Плащането е създадено", "Payment created"},
	"step.opened":      {"Страницата за плащане е отворена", "Payment page opened"},
	"step.chosen":      {"Клиентът избра", "The buyer chose"},
	"step.turned_back": {"Клиентът се върна от ePay, без да плати", "The buyer left ePay without paying"},
	"step.returned": {
		"Клиентът се върна преди известието от ePay",
		"The buyer came back before ePay's notification",
	},
	"step.withdrawn": {"ePay анулира кода", "ePay withdrew the code"},
	"step.reused": {
		"Поръчката е поискана отново с други данни",
		"The order was asked for again with other details",
	},
	"step.erased":       {"Личните данни са изтрити от", "Personal details erased by"},
	"step.code":         {"ePay издаде код", "ePay issued the code"},
	"step.code_failed":  {"ePay не издаде код", "ePay gave no code"},
	"step.notified":     {"Известие от ePay", "Notification from ePay"},
	"step.canceled":     {"Отменено от", "Canceled by"},
	"step.replaced":     {"Заменено с плащане №", "Replaced by invoice"},
	"step.extended":     {"Валидността е удължена до", "Extended until"},
	"step.lapsed":       {"Изтече без известие от ePay", "Expired with no word from ePay"},
	"step.reviewed":     {"Проверено от", "Reviewed by"},
	"step.dismissed":    {"Доставката е прекратена", "Event dismissed"},
	"step.raised":       {"Създадено е събитие", "Event raised"},
	"step.acknowledged": {"Магазинът потвърди получаването", "The shop acknowledged"},
	"step.failed":       {"Неуспешна доставка", "Delivery failed"},
	"step.skipped":      {"Опити, за които не се пазят подробности: %d", "Attempts not kept: %d"},
	"attempt":           {"Опит %d", "Attempt %d"},
	"attempts":          {"Опити %d–%d", "Attempts %d–%d"},
	"step.times":        {"Получено %d пъти", "Received %d times"},
	"step.last":         {"последно на %s", "the latest on %s"},
	"attempt.silent":    {"без отговор", "no answer"},

	"state.new":       {"Изпраща се", "Sending"},
	"state.retry":     {"Недоставено", "Failing"},
	"state.waiting":   {"Чака реда си", "Waiting"},
	"state.dismissed": {"Прекратено", "Dismissed"},
	"state.delivered": {"Доставено", "Delivered"},
	"event.raised":    {"Създадено %s", "Raised %s"},
	"event.attempts":  {"опити: %d", "attempts: %d"},
	"event.next":      {"следващ опит: %s", "next attempt: %s"},
	"event.behind":    {"след по-ранно събитие по същата поръчка", "behind an earlier event of its order"},
	"events.text": {
		"Събитията, които магазинът още не е получил, от най-старото.",
		"What the shop has not heard yet, oldest first.",
	},
	"events.undelivered":      {"Недоставени", "Undelivered"},
	"events.dismissed":        {"Прекратени", "Dismissed"},
	"events.none.undelivered": {"Няма събития, които чакат доставка.", "No event is waiting for delivery."},
	"events.none.dismissed":   {"Няма прекратени събития.", "No event has been dismissed."},
	"redeliver":               {"Изпрати отново", "Redeliver"},
	"redeliver.all":           {"Изпрати всички отново", "Redeliver all"},
	"dismiss":                 {"Прекрати…", "Dismiss…"},
	"dismiss.text": {
		"Опитите спират и магазинът няма да научи за това събитие, освен ако не го изпратите отново.",
		"Attempts stop, and the shop will not hear of this event unless you redeliver it.",
	},
	"dismiss.confirm": {"Прекрати доставката", "Dismiss the event"},
	"replay":          {"Повторно изпращане от дата", "Send everything again from a date"},
	"replay.text": {
		"За магазин, който е потвърдил събития, но ги е загубил. Изпращат се и доставените, и прекратените, " +
			"със същите идентификатори.",
		"For a shop that acknowledged events and then lost them. Delivered and dismissed events go too, with " +
			"the same ids.",
	},
	"replay.confirm": {"Изпрати отново", "Send again"},

	"link":             {"Връзка за плащане", "Payment link"},
	"link.new":         {"Нова връзка", "New link"},
	"link.make":        {"Създай връзката", "Make the link"},
	"link.description": {"Клиентът го вижда, когато плаща.", "The customer sees this when paying."},
	"link.lifetime":    {"Валидност", "Valid for"},
	"link.language":    {"Език на клиента", "Customer's language"},
	"link.order":       {"Поръчка (по желание)", "Order (optional)"},
	"link.order.text": {
		"По нея магазинът разпознава плащането. Ако поръчката има чакащо плащане с друга сума или друг начин " +
			"на плащане, то се отменя.",
		"The shop knows the payment by it. A pending payment of the same order with another amount or method " +
			"is canceled.",
	},
	"link.faults": {
		"Връзката не е създадена. Поправете отбелязаните полета.",
		"No link was made. Correct the marked fields.",
	},
	"link.failed":  {"Връзката не е готова:", "The link is not ready:"},
	"link.address": {"Връзка за клиента", "Link for the customer"},
	"link.address.text": {
		"Важи до плащане, отмяна или изтичане на срока.",
		"It works until it is paid, canceled or out of time.",
	},
	"link.copy":     {"Копирай", "Copy"},
	"link.copied":   {"Връзката е копирана.", "The link was copied."},
	"link.selected": {"Връзката е маркирана. Копирайте я ръчно.", "The link is selected. Copy it by hand."},
	"lifetime.1d":   {"1 ден", "1 day"},
	"lifetime.3d":   {"3 дни", "3 days"},
	"lifetime.7d":   {"7 дни", "7 days"},
	"lifetime.14d":  {"14 дни", "14 days"},
	"lifetime.30d":  {"30 дни", "30 days"},
	"fault.amount": {
		"Въведете сума като 1234,50: поне 0,02 и под един милиард.",
		"Give an amount such as 1234.50: at least 0.02, and under a billion.",
	},
	"fault.currency":   {"Изберете валута от списъка.", "Choose a currency from the list."},
	"fault.method":     {"Изберете начин на плащане от списъка.", "Choose a method from the list."},
	"fault.expires_in": {"Изберете валидност от списъка.", "Choose a period from the list."},
	"fault.language":   {"Изберете език от списъка.", "Choose a language from the list."},
	"fault.order":      {"Въведете обикновен текст до 128 знака.", "Give plain text of 128 characters at most."},

	"done.cancel": {"Плащането е отменено.", "The payment was canceled."},
	"done.review_unknown": {
		"Непознатите плащания, без закъснелите, са отбелязани като проверени.",
		"The unknown payments, but for late ones, were marked as reviewed.",
	},
	"done.review": {"Плащането е отбелязано като проверено.", "The payment was marked as reviewed."},
	"done.seen":   {"Отбелязано е като видяно.", "It was marked as seen."},
	"done.redeliver": {
		"Събитието се изпраща отново. Обновете страницата, за да видите резултата.",
		"The event is being sent again. Refresh the page to see the result.",
	},
	"done.redeliver_all": {
		"Събитията се изпращат отново. Обновете страницата, за да видите резултата.",
		"The events are being sent again. Refresh the page to see the result.",
	},
	"done.dismiss": {"Доставката на събитието е прекратена.", "The event was dismissed."},
	"done.link": {
		"Връзката е готова. Изпратете я на клиента.",
		"The link is ready. Send it to your customer.",
	},
	"done.link_exists": {
		"Това плащане вече съществува, затова не е създадено второ.",
		"This payment already exists, so no second one was made.",
	},

	"error.back":     {"Към прегледа", "Back to the overview"},
	"error.400":      {"Невалидна заявка", "The request was not understood"},
	"error.400.text": {"Нищо не е променено.", "Nothing was changed."},
	"error.403":      {"Заявката идва от друг сайт", "The request came from another site"},
	"error.403.text": {
		"Нищо не е променено. Използвайте бутоните в самото табло.",
		"Nothing was changed. Use the dashboard's own buttons.",
	},
	"error.404": {"Няма такава страница", "Not found"},
	"error.404.text": {
		"Този търговец няма такова плащане, събитие или страница.",
		"This merchant has no such payment, event or page.",
	},
	"error.405":      {"Този адрес не се отваря директно", "This address is not opened that way"},
	"error.405.text": {"Използвайте връзките и бутоните в таблото.", "Use the dashboard's links and buttons."},
	"error.409":      {"Това вече не е възможно", "That is no longer possible"},
	"error.409.text": {"Плащането се е променило междувременно.", "The payment has changed in the meantime."},
	"error.413":      {"Формулярът е твърде голям", "The form is too large"},
	"error.413.text": {"Нищо не е променено.", "Nothing was changed."},
	"error.502":      {"ePay не потвърди", "ePay did not confirm"},
	"error.502.text": {
		"Тук нищо не е променено. Опитайте отново след малко.",
		"Nothing was changed here. Try again shortly.",
	},
	"error.503": {"Няма достъп до регистъра на плащанията", "The ledger cannot be reached"},
	"error.503.text": {
		"Причината е в лога на Caddy. Докато достъпът се възстанови, известията от ePay не се потвърждават, " +
			"за да бъдат изпратени отново.",
		"Caddy's log has the cause. Meanwhile ePay's notifications are not acknowledged, so that they are " +
			"sent again.",
	},
}

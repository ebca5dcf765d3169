package i18n

// dashboardErrors holds the phrases of the error page, and the causes that any page can show.
var dashboardErrors = Book{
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
	"error.409":      {"Това не е възможно", "That is not possible"},
	"error.409.text": {"Нищо не е променено.", "Nothing was changed."},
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
	"error.read_only": {"Имате достъп само за преглед", "You have read-only access"},
	"error.read_only.text": {
		"Нищо не е променено. Обърнете се към колега с пълен достъп.",
		"Nothing was changed. Ask a colleague who has full access.",
	},

	"gateway.refused": {"ePay отказа заявката:", "ePay refused the request:"},
	"gateway.failed":  {"От ePay не дойде разбираем отговор:", "No usable answer came from ePay:"},

	// "invalid.<field>" says what a field or parameter must hold.
	"invalid":        {"Параметърът „%s“ е непознат или невалиден.", "The parameter “%s” is unknown or invalid."},
	"invalid.status": {"Изберете състояние от списъка.", "Choose a status from the list."},
	"invalid.from":   {"Въведете начална дата като 15.01.2027.", "Give a start date such as 2027-01-15."},
	"invalid.to": {
		"Въведете крайна дата като 31.01.2027. Тя не може да е преди началната.",
		"Give an end date such as 2027-01-31. It cannot be before the start date.",
	},
	"invalid.since": {"Въведете дата като 15.01.2027.", "Give a date such as 2027-01-15."},
	"invalid.after": {
		"Списъкът няма такава страница. Отворете го отначало.",
		"The list has no such page. Open it from the start.",
	},
	"invalid.search": {"Текстът за търсене е твърде дълъг.", "The search text is too long."},
	"invalid.nonce":  {"Формулярът е непълен. Отворете го отново.", "The form is incomplete. Open it again."},

	"invalid.month":       {"Въведете месец като 01.2027.", "Give a month such as 2027-01."},
	"invalid.amount":      {"Въведете сума като 12,50.", "Give an amount such as 12.50."},
	"invalid.refunded_at": {"Въведете дата, която не е в бъдещето.", "Give a date that is not in the future."},
	"invalid.reason":      {"Причината е твърде дълга.", "The reason is too long."},
	"invalid.expires_at": {
		"Въведете бъдеща дата. За плащане с код тя може да е най-много след 30 дни.",
		"Give a date in the future. For a payment with a code, it can be 30 days away at most.",
	},

	// "conflict.<kind>" explains a payment.ConflictKind.
	"conflict.invoice_taken": {
		"Този номер на плащане вече е зает.",
		"This invoice number is taken.",
	},
	"conflict.order_paid": {
		"Поръчката вече е платена. За ново плащане използвайте друга поръчка.",
		"The order is already paid. A further payment needs another order.",
	},
	"conflict.order_reused": {
		"Поръчката вече е платена.",
		"The order is already paid.",
	},
	"conflict.too_many_invoices": {
		"Поръчката има твърде много плащания. Използвайте друга поръчка.",
		"The order has too many invoices. Use another order.",
	},
	"conflict.not_pending": {
		"Плащането вече не е чакащо.",
		"The payment is no longer pending.",
	},
	"conflict.not_extendable": {
		"Срокът на това плащане не може да се удължи.",
		"This payment cannot be extended.",
	},
	"conflict.still_pending": {
		"Плащането още е чакащо.",
		"The payment is still pending.",
	},
	"conflict.undelivered_event": {
		"Магазинът още не е получил събитие за това плащане.",
		"The shop has not yet received an event of this payment.",
	},
	"conflict.already_delivered": {
		"Събитието вече е доставено.",
		"The event has been delivered already.",
	},
	"conflict.ambiguous": {
		"Има и поръчка, и плащане с този номер.",
		"Both an order and an invoice have this number.",
	},
	"conflict.relay_only": {
		"Този сайт само препраща известия и не създава плащания.",
		"This site only relays notifications, and makes no payments.",
	},
	"conflict.not_paid": {
		"Плащането не е платено, затова няма какво да се възстанови.",
		"The payment is not paid, so there is nothing to refund.",
	},
	"conflict.amount_unknown": {
		"Платената сума не е известна, затова не може да се запише възстановяване.",
		"The amount paid is not known, so no refund can be recorded.",
	},
	"conflict.refund_too_large": {
		"Сумата е по-голяма от невъзстановената част на плащането.",
		"The amount is more than what is left to refund.",
	},
	"conflict.refund_differs": {
		"Този формуляр вече е изпратен с друга сума. Отворете плащането отново.",
		"This form was already sent with another amount. Open the payment again.",
	},
	"conflict.refund_too_early": {
		"Датата е преди деня на плащането.",
		"The date is before the day of payment.",
	},
	"conflict.too_many_refunds": {
		"Плащането има твърде много записи за възстановени суми.",
		"The payment has too many refunds.",
	},
	"conflict": {
		"Състоянието на плащането не позволява това. Отворете го отново.",
		"The payment's state does not allow that. Open it again.",
	},
}

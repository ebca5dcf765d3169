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

	"conflict": {
		"Състоянието на плащането не позволява това. Отворете го отново.",
		"The payment's state does not allow that. Open it again.",
	},
}

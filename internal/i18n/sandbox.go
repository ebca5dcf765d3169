package i18n

// Sandbox holds the phrases of the simulated ePay's pages.
var Sandbox = newBook(Book{
	"simulation": {"Симулация", "Simulation"},
	"banner":     {"Тук не се движат истински пари.", "No real money moves here."},

	"index":    {"Тестова среда за плащания", "Payment sandbox"},
	"epay":     {"Плащане", "Payment"},
	"card":     {"Плащане с карта", "Card payment"},
	"transfer": {"Свободен превод", "Free transfer"},
	"deposit":  {"Вносна бележка", "Deposit slip"},
	"desk":     {"Каса", "Cash desk"},
	"refused":  {"Заявката не е приета", "The request was not accepted"},

	"index_note": {
		"Започнете плащане от магазина и ще стигнете дотук. Ако вече имате код, въведете го.",
		"Start a payment in the shop and it will bring you here. If you have a code, enter it.",
	},
	"unsigned_note": {
		"Това пристигна от браузъра. Формулярът не е подписан и магазинът няма да получи известие.",
		"This is what the browser sent. The form is unsigned, and the shop will get no notification.",
	},
	"desk_note": {
		"Магазинът получава известие. Можете да се върнете на страницата с кода.",
		"The shop gets a notification. You can go back to the page with the code.",
	},
	"no_code": {"Няма такъв код.", "There is no such code."},

	"amount":       {"Сума", "Amount"},
	"description":  {"Описание", "Description"},
	"invoice":      {"Плащане №", "Invoice"},
	"deadline":     {"Валидност (София)", "Deadline (Sofia)"},
	"hold":         {"Отложено плащане", "Held until delivery"},
	"recipient":    {"Получател", "Recipient"},
	"iban":         {"IBAN", "IBAN"},
	"bic":          {"BIC", "BIC"},
	"statement":    {"Основание", "Statement"},
	"payment_type": {"Вид плащане", "Payment type"},
	"debtor":       {"Задължено лице", "Debtor"},
	"ignored":      {"Внимание, пренебрегнати полета", "Warning: fields ignored"},
	"code":         {"Код за плащане", "Payment code"},

	"which_card":  {"Карта", "Card"},
	"no_discount": {"Без отстъпка", "No discount"},
	"pay":         {"Плати", "Pay"},
	"deny":        {"Откажи", "Refuse"},
	"expire":      {"Остави да изтече", "Let it expire"},
	"back":        {"Обратно към магазина", "Back to the shop"},
	"find":        {"Намери", "Find"},

	"PAID":    {"Платено", "Paid"},
	"DENIED":  {"Отказано", "Refused"},
	"EXPIRED": {"Изтекло", "Expired"},
})

package i18n

// dashboardBooks holds the phrases of refunds, totals and the report.
var dashboardBooks = Book{
	"date":           {"Дата", "Date"},
	"total.count":    {"брой плащания: %s", "payments: %s"},
	"total.paid":     {"(платени: %s за %s)", "(paid: %s, for %s)"},
	"total.unknown":  {"Плащания с неизвестна сума, които не са издадени тук: %s", "Payments that were not issued here, with no known amount: %s"},
	"total.too_long": {"Изберете по-кратък период, за да видите сбора.", "Choose a shorter period to see the total."},

	"flag.refunded":         {"Възстановено", "Refunded"},
	"flag.refunded_in_part": {"Частично възстановено", "Partly refunded"},
	"refund":                {"Запиши възстановена сума…", "Record a refund…"},
	"refund.text": {
		"Записването не превежда пари. Първо върнете сумата от профила си в ePay.bg.",
		"Recording moves no money. Make the refund in your ePay account first.",
	},
	"refund.day":     {"Дата на възстановяване", "Day of the refund"},
	"refund.reason":  {"Причина (по желание)", "Reason (optional)"},
	"refund.confirm": {"Запиши", "Record the refund"},
	"refund.voided":  {"Анулиран запис", "Voided"},
	"refunds":        {"Възстановени суми", "Refunds"},
	"refunds.text":   {"Това са само записи. Записването не превежда пари.", "These are only records. Recording moves no money."},
	"void":           {"Анулирай…", "Void…"},
	"void.text": {
		"За запис, направен по грешка. Той остава в хронологията, но не влиза в сборовете. Не се превеждат пари.",
		"For a refund that was recorded by mistake. It stays in the history, but not in the sums. No money moves.",
	},
	"void.confirm":       {"Анулирай записа", "Void the refund"},
	"done.refund":        {"Възстановената сума е записана. Записването не превежда пари.", "The refund was recorded. Recording moves no money."},
	"done.void":          {"Записът е анулиран. Не са преведени пари.", "The refund was voided. No money moved."},
	"step.refunded":      {"Записана е възстановена сума", "Refund recorded"},
	"step.refund_voided": {"Анулиран е запис за възстановена сума", "Refund voided"},

	"report":          {"Отчет", "Report"},
	"report.title":    {"Отчет за %s", "Report for %s"},
	"report.printed":  {"отпечатан на %s", "printed on %s"},
	"report.print":    {"Печат", "Print"},
	"report.list":     {"Виж плащанията", "See the payments"},
	"report.days":     {"По дни", "By day"},
	"report.day":      {"Ден и начин", "Day and method"},
	"report.payments": {"Брой плащания", "Payments"},
	"report.count":    {"Брой", "Count"},
	"report.paid":     {"Платено", "Paid"},
	"report.refunded": {"Възстановено", "Refunded"},
	"report.net":      {"Нето", "Net"},
	"report.total":    {"Общо", "Total"},
	"report.none":     {"В този период няма плащания и възстановени суми.", "Nothing was paid or refunded in this period."},
	"report.text": {
		"Плащането се брои в деня, в който е платено, а възстановената сума – в своя ден. Таксите на ePay.bg не са приспаднати. " +
			"Възстановените суми са само записи: записването не превежда пари.",
		"A payment counts on the day it was paid, and a refund on its own day. ePay's fees are not taken off. " +
			"Refunds are only records: recording moves no money.",
	},
	"to_check": {"За проверка в ePay.bg", "To check at ePay"},
	"to_check.text": {
		"ePay.bg съобщи за тези плащания, но те може да липсват в сборовете. Намерете ги в профила си в ePay.bg.",
		"ePay reported this money, but the sums may lack it. Look it up in your ePay account.",
	},
	"to_check.paid_twice":     {"Второ плащане", "Second charge"},
	"to_check.unknown":        {"Не е издадено тук", "Not issued here"},
	"to_check.untracked":      {"Превод", "Transfer"},
	"to_check.unknown_amount": {"Нечетима сума", "Unreadable amount"},
}

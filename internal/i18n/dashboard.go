package i18n

// Dashboard holds the phrases of the operator's pages. A count stands after a
// colon, so that neither language needs plural forms.
//
// To a Bulgarian merchant a „фактура“ is a tax document, so an invoice is „плащане №“.
var Dashboard = newBook(dashboardLists, dashboardActions, dashboardBooks, dashboardErrors, dashboardBilling)

// dashboardLists holds the phrases of the page frame, the overview and the lists.
var dashboardLists = Book{
	"other_language":         {"English", "Български"},
	"merchant":               {"Търговец", "Merchant"},
	"environment.production": {"Реална среда", "Production"},
	"environment.demo":       {"Демо среда", "Demo"},
	"environment.sandbox":    {"Симулация", "Sandbox"},
	"footer": {
		"Влезли сте като %s. Часовете са по българско време.",
		"Signed in as %s. Times are Sofia time.",
	},
	"footer.read_only": {"Имате достъп само за преглед.", "You have read-only access."},
	"overview":         {"Преглед", "Overview"},
	"payments":         {"Плащания", "Payments"},
	"events":           {"Събития", "Events"},
	"refresh":          {"Обнови", "Refresh"},
	"menu":             {"Основно меню", "Main menu"},
	"page.first":       {"Към началото", "First page"},
	"page.next":        {"Следваща страница", "Next page"},
	"ago.now":          {"току-що", "just now"},
	"ago.minutes":      {"преди %d мин", "%d min ago"},
	"ago.hours":        {"преди %d ч", "%d h ago"},
	"ago.days":         {"преди %d дни", "%d days ago"},

	"invoice":      {"Плащане №", "Invoice"},
	"order":        {"Поръчка", "Order"},
	"order_status": {"Състояние на поръчката", "Order status"},
	"method":       {"Начин на плащане", "Method"},
	"created":      {"Създадено на", "Created"},
	"status":       {"Състояние", "Status"},
	"amount":       {"Сума", "Amount"},
	"currency":     {"Валута", "Currency"},
	"description":  {"Описание", "Description"},
	"paid_amount":  {"Платено с отстъпка", "Paid with a discount"},
	"recipient":    {"Получател", "Recipient"},
	"code":         {"Код за плащане", "Code"},
	"paid_at":      {"Платено на", "Paid on"},
	"expires_at":   {"Валидност", "Valid until"},

	"status.pending":   {"Чакащо", "Pending"},
	"status.paid":      {"Платено", "Paid"},
	"status.denied":    {"Отказано", "Denied"},
	"status.expired":   {"Изтекло", "Expired"},
	"status.canceled":  {"Отменено", "Canceled"},
	"status.untracked": {"Непроследимо", "Untracked"},
	"count.pending":    {"Чакащи", "Pending"},
	"count.paid":       {"Платени", "Paid"},
	"count.denied":     {"Отказани", "Denied"},
	"count.expired":    {"Изтекли", "Expired"},
	"count.canceled":   {"Отменени", "Canceled"},
	"count.untracked":  {"Непроследими", "Untracked"},
	"method.epay":      {"Профил в ePay.bg", "ePay.bg account"},
	"method.card":      {"Карта", "Card"},
	"method.easypay":   {"Код за EasyPay", "EasyPay code"},
	"method.budget":    {"Плащане към бюджета", "Budget payment"},
	"method.transfer":  {"Свободен превод", "Transfer"},
	"method.deposit":   {"Вносна бележка", "Deposit slip"},
	"method.any":       {"По избор на клиента", "Customer's choice"},

	"notified.last":  {"Последно известие от ePay:", "ePay last reached us"},
	"notified.never": {"Още няма известие от ePay.", "ePay has not reached us yet."},
	"attention":      {"Изисква внимание", "Needs attention"},
	"attention.none": {"Нищо не изисква внимание.", "Nothing needs attention."},
	"finding.fail":   {"Проблем", "Problem"},
	"finding.warn":   {"Внимание", "Warning"},
	"finding.seen":   {"Видях това", "I have seen this"},
	"backlog":        {"Недоставени събития: %s", "Undelivered events: %s"},
	"flagged":        {"Плащания за проверка: %s", "Payments to review: %s"},
	"flagged.more":   {"По-старите ще се появят, щом отбележите тези.", "Older ones appear as you review these."},
	"review.unknown": {"Отбележи всички непознати", "Mark all unknown ones"},
	"review":         {"Отбележи като проверено", "Mark as reviewed"},
	"latest":         {"Последни плащания", "Latest payments"},
	"latest.all":     {"Всички", "See all"},

	"flag.late":             {"Закъсняло", "Late"},
	"flag.duplicate":        {"Дублирано", "Duplicate"},
	"flag.unknown":          {"Непознато", "Unknown"},
	"flag.issued_elsewhere": {"Създадено другаде", "Issued elsewhere"},
	"flag.paid_twice":       {"Платено два пъти", "Paid twice"},
	"flag.reviewed":         {"Проверено", "Reviewed"},
	"concern.late": {
		"Платено, след като е било отказано, изтекло или отменено. Изпълнете поръчката или върнете парите.",
		"Paid after it was denied, expired or canceled. Fulfill the order or refund it.",
	},
	"concern.duplicate": {
		"Поръчката вече е платена с друго плащане. Не я изпълнявайте втори път. Върнете тази сума.",
		"Another invoice had already paid this order. Do not fulfill it again. Refund this payment.",
	},
	"concern.unknown": {
		"Плащането не е създадено оттук, затова сумата му не е известна. Проверете я в профила си в ePay.",
		"This invoice was not issued here, so its amount is not known. Look it up at ePay.",
	},
	"concern.untracked": {
		"ePay съобщи за плащане, чиято сума клиентът е можел да промени. Проверете я в профила си в ePay.",
		"ePay reported a payment whose amount the buyer could edit. Look it up at ePay.",
	},
	"concern.paid_twice": {
		"ePay съобщи за второ плащане със същия номер, но с друг STAN. Проверете в профила си в ePay дали " +
			"сумата е получена два пъти и ако е, върнете едната.",
		"ePay reported a second payment of this invoice, with another STAN. See at ePay whether the money " +
			"came twice, and if so refund one.",
	},
	"concern.odd_amount": {
		"Платената сума не е нито пълната, нито някоя от предложените отстъпки. Проверете я в ePay, преди да " +
			"изпълните поръчката.",
		"The amount paid is neither the full one nor a discount that was offered. Look it up at ePay before " +
			"you fulfill the order.",
	},
	"concern.underpaid": {
		"Платено е по-малко от последната сума на поръчката. Поискайте разликата или върнете парите.",
		"Less was paid than the order asked for later. Ask for the difference or refund it.",
	},
	"concern.reused": {
		"Магазинът поиска ново плащане по тази вече платена поръчка, с други данни, и клиентът не можа да " +
			"плати. Ако номерата на поръчките са започнали отначало, сложете им нов префикс.",
		"The shop asked for this paid order again with other details, and that buyer could not pay. If its " +
			"order numbers have started over, give them a new prefix.",
	},
	"concern.forgotten": {
		"Номерът прилича на нашите, но го няма в регистъра. Ако регистърът е възстановен от резервно копие, " +
			"намерете поръчката в магазина и я обновете ръчно.",
		"The number looks like ours, but the ledger did not have it. If the ledger was restored from a " +
			"backup, find the order in the shop and update it by hand.",
	},

	"takings":       {"Постъпления в %s за 30 дни", "Takings in %s, last 30 days"},
	"takings.today": {"Днес", "Today"},
	"takings.count": {"Плащания", "Payments"},
	"takings.table": {"Сумите по дни", "Figures by day"},
	"takings.day":   {"Ден", "Day"},
	"takings.none":  {"Няма постъпления през тези дни.", "Nothing was paid in these days."},
	"takings.unpriced": {
		"Плащания извън графиките, защото не са създадени оттук: %s.",
		"Paid invoices left out of the charts, as they were not issued here: %s.",
	},

	"search":       {"Търси", "Search"},
	"search.hint":  {"Номер, поръчка, дума или сума", "Invoice, order, word or amount"},
	"search.title": {"Търсене на „%s“", "Search for “%s”"},
	"search.none":  {"Няма намерени плащания.", "No payment matches."},
	"search.all": {
		"Търси се във всички плащания: по номер, поръчка, код, STAN, сума или думи от описанието и допълнителните данни.",
		"All payments are searched: by invoice, order, code, STAN, amount or words of the description and metadata.",
	},
	"search.recent": {
		"По думи и сума се търси в последните %s плащания, създадени от %s насам. По-старите се намират по " +
			"целия номер, поръчка, код или STAN.",
		"Words and amounts are looked for in the latest %s payments, created since %s. An older one is found " +
			"by its whole invoice, order, code or STAN.",
	},
	"filter":        {"Покажи", "Show"},
	"filter.any":    {"Всички", "Any"},
	"filter.from":   {"От", "From"},
	"filter.to":     {"До", "To"},
	"filter.bad":    {"Филтърът е невалиден:", "The filter was not understood:"},
	"payments.none": {"Няма такива плащания.", "There are no such payments."},
	"export.excel":  {"Изтегли за Excel", "Download for Excel"},
	"export.plain":  {"CSV", "Plain CSV"},
	"export.text": {
		"Платените са по дата на плащане, а останалите – по дата на създаване. Файлът съдържа същия списък.",
		"A paid payment goes by the day it was paid, and any other by the day it was created. A download holds the same list.",
	},
}

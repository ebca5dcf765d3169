package i18n

// dashboardBilling holds the phrases of the import and unpaid pages.
var dashboardBilling = Book{
	"import":      {"Връзки от списък", "Links from a list"},
	"import.menu": {"От списък", "Import"},
	"import.file": {"Файл със списъка", "The list's file"},
	"import.file.text": {
		"Excel (.xlsx) или CSV, до 10\u00a0000 реда и 10\u00a0MiB.",
		"Excel (.xlsx) or CSV, up to 10,000 rows and 10\u00a0MiB.",
	},
	"import.prefix": {"Представка на поръчките (по желание)", "Prefix for the orders (optional)"},
	"import.prefix.text": {
		"Например 2027-01-. С нова представка същият списък става и за следващия месец.",
		"For example 2027-01-. With a new prefix, the same list serves the next month too.",
	},
	"import.check":   {"Провери списъка", "Check the list"},
	"import.refused": {"Нищо не е създадено. Поправете файла и го качете отново.", "Nothing was created. Correct the file and upload it again."},
	"import.more":    {"… и още %d", "… and %d more"},

	"import.columns": {"Колони в списъка", "The list's columns"},
	"import.order":   {"Поръчка, Номер или Абонат", "Order"},
	"import.order.text": {
		"Задължителна и различна за всеки ред. Не пишете тук имена: поръчката остава и след заличаване на личните данни.",
		"Required, and different in each row. Do not put names here: an order stays when personal details are erased.",
	},
	"import.amount.text":      {"Задължителна, в %s.", "Required, in %s."},
	"import.description.text": {"Клиентът го вижда, когато плаща.", "The customer sees it when paying."},
	"import.method":           {"Начин", "Method"},
	"import.method.text": {
		"Ако е празно, избира клиентът. С easypay получавате кода веднага.",
		"If it is empty, the customer chooses. With easypay you get the code at once.",
	},
	"import.deadline":      {"Срок", "Expires at"},
	"import.deadline.text": {"Последният ден за плащане. Ако е празно, срокът е 30 дни.", "The last day to pay. If it is empty, a link lasts 30 days."},
	"import.other":         {"Всяка друга", "Any other"},
	"import.other.text":    {"Например име и имейл. Пази се с плащането.", "For example a name or an e-mail address. It is kept with the payment."},

	"import.preview": {"Преглед на списъка", "Preview of the list"},
	"import.preview.text": {
		"Още нищо не е създадено. Връзките не се изпращат автоматично: ще ги изтеглите в следващата стъпка.",
		"Nothing has been created yet. The links are not sent for you: you download them in the next step.",
	},
	"import.rows": {"редове: %d", "rows: %d"},
	"import.new":  {"Нови връзки: %d", "New links: %d"},
	"import.existing": {
		"Вече имат връзка: %d. Вече са платени: %d. За тях не се създава нищо.",
		"Already have a link: %d. Already paid: %d. Nothing is created for those.",
	},
	"import.codes":      {"Кодове за EasyPay, които ще поискаме от ePay: %d.", "EasyPay codes that we will ask ePay for: %d."},
	"import.extend":     {"Удължи до новия срок връзките, за които той е по-късен: %d", "Extend the links whose new deadline is later: %d"},
	"import.extend.now": {"Удължи", "Extend"},
	"import.create":     {"Създай връзките", "Create the links"},
	"import.continue":   {"Продължи", "Continue"},
	"import.another":    {"Друг файл", "Another file"},
	"import.due":        {"Срок", "Deadline"},
	"import.until":      {"до %s", "until %s"},
	"import.status.new": {"Ново", "New"},

	"import.progress":       {"Получаваме кодовете от ePay", "Getting the codes from ePay"},
	"import.progress.count": {"Готови: %d от %d", "Done: %d of %d"},
	"import.progress.text": {
		"Оставете страницата отворена. Ако я затворите, качете същия файл със същата представка и работата ще продължи.",
		"Keep this page open. If you close it, upload the same file with the same prefix, and the work goes on from here.",
	},
	"import.stopped":        {"Не всички връзки са готови", "Not all the links are ready"},
	"import.stopped.row":    {"Спряхме на ред %d.", "We stopped at row %d."},
	"import.stopped.ledger": {"Базата данни не отговаря.", "The database does not answer."},
	"import.stopped.text": {
		"Създаденото дотук е запазено и няма да се повтори. Опитайте пак след малко.",
		"What was created so far is kept, and will not be repeated. Try again shortly.",
	},
	"import.done": {"Връзките са готови", "The links are ready"},
	"import.done.text": {
		"Чакат плащане: %d. Платени: %d. Изтеглете таблицата и изпратете на всеки клиент неговата връзка.",
		"Waiting for payment: %d. Paid: %d. Download the table, and send each customer their link.",
	},

	"table.xlsx": {"Изтегли за Excel", "Download for Excel"},
	"table.csv":  {"CSV", "CSV"},

	"unpaid":        {"Неплатени", "Unpaid"},
	"unpaid.title":  {"Неплатени поръчки", "Unpaid orders"},
	"unpaid.prefix": {"Поръчката започва с", "The order starts with"},
	"unpaid.text": {
		"Всички поръчки, които не са платени изцяло: чакащи, отказани, изтекли, отменени или платени с по-малка сума.",
		"Every order that is not paid in full: pending, denied, expired, canceled, or paid for too little.",
	},
	"unpaid.count":     {"Поръчки: %d", "Orders: %d"},
	"unpaid.link":      {"Връзка", "Link"},
	"unpaid.owed":      {"Дължи", "Owes"},
	"unpaid.underpaid": {"Недоплатено", "Underpaid"},
	"unpaid.rest":      {"За остатъка създайте връзка с нова поръчка.", "For the rest, make a link with a new order."},
	"unpaid.dead_link": {"Връзката вече не работи.", "The link no longer works."},
	"unpaid.dead_links": {
		"Връзки, които вече не работят: %d. За да създадете нови, изтеглете тази таблица и я качете без представка:",
		"Links that no longer work: %d. To make new ones, download this table and upload it without a prefix:",
	},
	"unpaid.none":     {"Няма неплатени поръчки.", "No order is unpaid."},
	"unpaid.too_many": {"Неплатените поръчки са твърде много. Въведете с какво започват.", "Too many orders are unpaid. Enter what they start with."},
}

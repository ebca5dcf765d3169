package i18n

// Buyer has the phrases of the buyer's pages. A page's heading is under its key and its
// text under "<key>.text". A payment from an operator's link uses "<key>.link", if there is one.
var Buyer = newBook(Book{
	"sandbox": {"Симулация: не се плащат истински пари.", "Simulation: no real money is paid."},
	"demo":    {"Демо среда на ePay.bg: не се плащат истински пари.", "ePay.bg demo system: no real money is paid."},

	"amount":      {"Сума", "Amount"},
	"paid_amount": {"Платено с отстъпка", "Paid with a discount"},
	"recipient":   {"Получател", "Recipient"},
	"description": {"Описание", "Description"},
	"order":       {"Поръчка", "Order"},
	"invoice":     {"Плащане №", "Payment number"},
	"deadline":    {"Валидност до", "Pay by"},
	"paid_at":     {"Платено на", "Paid on"},
	"back":        {"Обратно към магазина", "Back to the shop"},
	"again":       {"Опитайте отново", "Try again"},

	"contact":      {"Въпроси за поръчката:", "Questions about your order:"},
	"change":       {"Изберете друг начин на плащане", "Choose another way to pay"},
	"back_to_code": {"Обратно към вашия код", "Back to your code"},

	"choice":      {"Изберете начин на плащане", "Choose how to pay"},
	"choice.text": {"Плащането се обработва от ePay.bg.", "ePay.bg handles the payment."},
	"choice.started": {
		"Ако вече сте платили, не плащайте отново: потвърждението може да се забави.",
		"If you have already paid, do not pay again: the confirmation can take a while.",
	},
	"choice.has_code": {
		"Вече имате код за плащане. Ако изберете друг начин, кодът спира да важи. Ако сте го платили, не " +
			"плащайте отново.",
		"You already have a code. If you choose another way, that code stops working. If you have paid it, do " +
			"not pay again.",
	},
	"method.card":         {"Банкова карта", "Bank card"},
	"method.card.text":    {"Дебитна или кредитна, на сайта на ePay.bg", "Debit or credit, on ePay.bg's site"},
	"method.epay":         {"Профил в ePay.bg", "ePay.bg account"},
	"method.epay.text":    {"С вход във вашия профил", "Sign in and pay from your account"},
	"method.easypay":      {"Код за EasyPay", "EasyPay code"},
	"method.easypay.text": {"На каса в брой или на банкомат с B-Pay", "In cash at a desk, or at an ATM with B-Pay"},
	"exhausted":           {"Твърде много опити", "Too many attempts"},
	"exhausted.text": {
		"Тази връзка е използвана твърде много пъти. Моля, свържете се с магазина.",
		"This link has been tried too many times. Please contact the shop.",
	},
	"erased.text": {
		"Личните данни на това плащане са изтрити.",
		"This payment's personal details have been erased.",
	},

	"form":      {"Плащане чрез ePay.bg", "Pay with ePay.bg"},
	"form.text": {"Плащането се извършва на сайта на ePay.bg.", "You will pay on ePay.bg's own site."},
	"continue":  {"Продължете към плащане", "Continue to payment"},

	"code": {"Вашият код за плащане", "Your payment code"},
	"code.text": {
		"Страницата ще се обнови автоматично, щом платите.",
		"This page will update by itself once you have paid.",
	},
	"copy":      {"Копирайте кода", "Copy the code"},
	"copied":    {"Копирано", "Copied"},
	"print":     {"Печат", "Print"},
	"ways":      {"Как да платите", "How to pay"},
	"desk":      {"На каса на EasyPay", "At an EasyPay desk"},
	"desk.text": {"Кажете кода на касиера.", "Give the code to the cashier."},
	"atm":       {"На банкомат с B-Pay", "At an ATM with B-Pay"},
	"atm.text": {
		"Изберете „Други услуги“, после „B-Pay“. Въведете код на търговец 60000, а след него вашия код.",
		"Choose “Other services”, then “B-Pay”. Enter merchant code 60000, then your code.",
	},
	"online":      {"Онлайн", "Online"},
	"online.text": {"Въведете кода в ePay.bg", "Enter the code at ePay.bg"},

	"paid":       {"Платено", "Paid"},
	"paid.text":  {"Благодарим ви! ePay.bg потвърди плащането.", "Thank you! ePay.bg has confirmed the payment."},
	"order_paid": {"Поръчката вече е платена", "This order is already paid"},
	"order_paid.text": {
		"За нея вече има успешно плащане. Не плащайте отново.",
		"Another payment covered it. Do not pay again.",
	},
	"pending":      {"Очакваме потвърждение", "Waiting for confirmation"},
	"pending.text": notConfirmedYet,
	"overdue":      {"Срокът за плащане изтече", "The time to pay has run out"},
	"overdue.text": {
		"Ако сте платили навреме, магазинът ще получи потвърждение. Ако не, започнете ново плащане от " +
			"магазина.",
		"If you paid in time, the shop will be told. If not, start a new payment from the shop.",
	},
	"expired":      {"Срокът за плащане изтече", "The time to pay has run out"},
	"expired.text": {"Можете да започнете ново плащане от магазина.", "You can start a new payment from the shop."},
	"denied":       {"Плащането е отказано", "The payment was declined"},
	"denied.text":  {"Можете да опитате отново от магазина.", "You can try again from the shop."},
	"canceled":     {"Плащането е отменено", "The payment was canceled"},
	"canceled.text": {
		"Тази връзка вече не важи. Можете да започнете ново плащане от магазина.",
		"This link is no longer valid. You can start a new payment from the shop.",
	},
	"untracked": {"Получателят ще провери превода", "The recipient will check for the transfer"},
	"untracked.text": {
		"ePay.bg не съобщава резултата от такъв превод. Ако сте го наредили, запазете потвърждението си.",
		"ePay.bg does not report the result of this kind of transfer. If you made it, keep your receipt.",
	},
	"left":      {"Плащането не е завършено", "The payment was not completed"},
	"left.text": {"Все още можете да платите.", "You can still pay."},

	"left_for_good":      {"Плащането не е завършено", "The payment was not completed"},
	"left_for_good.text": {"Можете да опитате отново от магазина.", "You can try again from the shop."},
	"left_for_good.link": askForNewLink,
	"expired.link":       askForNewLink,
	"denied.link":        askForNewLink,
	"canceled.link":      askForNewLink,
	"overdue.link": {
		"Ако сте платили навреме, магазинът ще получи потвърждение. Ако не, поискайте нова връзка от магазина.",
		"If you paid in time, the shop will be told. If not, ask the shop for a new link.",
	},
	"denied_retry":      {"Плащането е отказано", "The payment was declined"},
	"denied_retry.text": {"Все още можете да платите.", "You can still pay."},
	"unconfirmed":       {"Очакваме потвърждение", "Waiting for confirmation"},
	"unconfirmed.text":  notConfirmedYet,
	"receipt":           {"Платено", "Paid"},
	"receipt.text": {
		"Благодарим ви! ePay.bg потвърди плащането. В момента сайтът на магазина не отговаря. " +
			"Магазинът ще научи за плащането автоматично. Не плащайте отново.",
		"Thank you! ePay.bg has confirmed the payment. The shop's site is not answering at the moment. " +
			"The shop will be told of your payment automatically. Do not pay again.",
	},

	"underpaid": {"Платена е по-малка сума", "A smaller amount was paid"},
	"underpaid.text": {
		"За тази поръчка е платена по-ранна, по-малка сума. Моля, свържете се с магазина за остатъка.",
		"An earlier, smaller amount was paid for this order. Please contact the shop about the rest.",
	},
	"paid_earlier": {"Платено по-рано", "Paid earlier"},
	"owed":         {"Остава за плащане", "Left to pay"},
	"reused":       {"Поръчката вече е платена", "This order is already paid"},
	"reused.text": {
		"Ако не сте я платили вие, моля, свържете се с магазина. Сега не ви е удържана сума.",
		"If it was not you who paid it, please contact the shop. You have not been charged now.",
	},
	"onward":      {"Един момент…", "One moment…"},
	"onward.text": {"Ще бъдете пренасочени автоматично.", "This page will move on by itself."},
	"blocked": {
		"Настройка на този сайт не позволява преминаване към ePay.bg. Моля, съобщете на магазина.",
		"A setting of this site blocks the way to ePay.bg. Please tell the shop.",
	},

	"error400":      {"Плащането не може да започне", "The payment cannot be started"},
	"error400.text": {"Адресът на сайта е изписан неправилно.", "The site's address is not well formed."},
	"error404":      {"Няма такова плащане", "There is no such payment"},
	"error404.text": {"Проверете дали сте копирали цялата връзка.", "Check that the whole link was copied."},
	"error409":      {"Плащането не може да започне", "The payment cannot be started"},
	"error409.text": {
		"За тази поръчка вече има друго плащане. Моля, свържете се с магазина.",
		"This order already has a different payment. Please contact the shop.",
	},
	"error502": {"Плащането не може да започне", "The payment cannot be started"},
	"error502.text": {
		"Не ви е удържана сума. Опитайте отново след малко или се свържете с магазина.",
		"You have not been charged. Try again shortly, or contact the shop.",
	},
	"error503": {"В момента не може да се плаща", "Payments are unavailable for the moment"},
	"error503.text": {
		"Опитайте отново след минута. Ако вече сте платили, не плащайте отново.",
		"Try again in a minute. If you have already paid, do not pay again.",
	},
})

var (
	notConfirmedYet = Phrase{
		"ePay.bg още не е потвърдил плащането. Ако сте платили, не плащайте отново: страницата ще се обнови " +
			"автоматично.",
		"ePay.bg has not confirmed the payment yet. If you have paid, do not pay again: this page will update " +
			"by itself.",
	}
	askForNewLink = Phrase{
		"Тази връзка вече не важи. Поискайте нова връзка от магазина.",
		"This link is no longer valid. Ask the shop for a new link.",
	}
)

package i18n

// Billing says what is wrong with a list of customers, and how to correct it.
var Billing = newBook(Book{
	"in_row":  {"Ред %d: %s", "row %d: %s"},
	"in_cell": {"Ред %d, колона %s: %s", "row %d, column %s: %s"},

	"file_too_large": {
		"Файлът е по-голям от %d MiB. Разделете списъка на няколко файла.",
		"The file is larger than %d MiB. Split the list into several files.",
	},
	"unpacked_too_large": {
		"Разархивирана, работната книга е по-голяма от %d MiB. Копирайте само списъка в нов файл.",
		"The workbook unpacks to more than %d MiB. Copy only the list into a new file.",
	},
	"too_many_rows": {
		"Списъкът има повече от %d реда. Разделете го на няколко файла.",
		"The list has more than %d rows. Split it into several files.",
	},
	"too_many_columns": {
		"Ред %d има повече от %d колони. Изтрийте ненужните.",
		"Row %d has more than %d columns. Delete those that you do not need.",
	},
	"not_a_table": {
		"Файлът не е нито CSV, нито работна книга .xlsx. Запишете го в един от тези формати.",
		"The file is neither CSV nor an .xlsx workbook. Save it in one of those formats.",
	},
	"old_or_locked_workbook": {
		"Файлът е в стария формат .xls или има парола. Запишете го като .xlsx без парола.",
		"The file is in the old .xls format, or has a password. Save it as .xlsx without a password.",
	},
	"damaged_workbook": {
		"Работната книга е повредена или непълна. Отворете я и я запишете отново.",
		"The workbook is damaged or incomplete. Open it and save it again.",
	},
	"unknown_encoding": {
		"Ред %d не е в UTF-8, а файлът не е изцяло и в Windows-1251. Запишете го като „CSV UTF-8“ или .xlsx.",
		`Line %d is not in UTF-8, and the file is not wholly in Windows-1251 either. Save it as "CSV UTF-8" or .xlsx.`,
	},
	"unclosed_quote": {
		"Ред %d, колона %s: клетката започва с кавичка, която не е затворена.",
		"Row %d, column %s: the cell starts with a quotation mark that is not closed.",
	},
	"no_header": {
		"Не намираме нужните колони. В заглавния ред трябва да има колона „Поръчка“ (или „Номер“, „Абонат“, order) и колона „Сума“ (или amount).",
		`The required columns were not found. The header row needs a column "order" (or поръчка, номер, абонат) and a column "amount" (or сума).`,
	},
	"several_sheets": {
		"Списък има и в лист „%s“, и в лист „%s“. Оставете само един видим или го запишете в отделен файл.",
		`Both sheet "%s" and sheet "%s" hold a list. Leave only one visible, or save it as a file of its own.`,
	},
	"no_rows": {"Под заглавния ред няма нито един ред.", "There are no rows below the header."},
	"prefix_twice": {
		"Всички поръчки във файла вече започват с „%s“. Качете го без представка.",
		`Every order in the file already starts with "%s". Import it without a prefix.`,
	},
	"prefix_missing": {
		"Връзките в тази таблица са създадени с представка „%s“. Въведете я отново или въведете нова за нов месец.",
		`The links in this table were made with the prefix "%s". Give that prefix again, or a new one for a new month.`,
	},
	"lost_zeros": {
		"Вече има поръчка „%s“. Вероятно Excel е махнал нулите отпред. Задайте на колоната формат „Текст“ и ги напишете отново.",
		`There is already an order "%s". Excel has probably removed the leading zeros. Format the column as text, and type them again.`,
	},
	"repeated_column": {
		"Колоната означава същото като колона %s. Преименувайте едната.",
		"The column means the same as column %s. Rename one of them.",
	},

	"too_many_cells": {
		"Редът има повече клетки от заглавния ред. Оградете с кавички стойностите, в които има разделител, например \"45,50\".",
		`The row has more cells than the header. Put quotation marks around a value that holds the separator, such as "45,50".`,
	},
	"row_too_long": {
		"Допълнителните колони съдържат повече от %d KiB текст. Съкратете ги.",
		"The extra columns hold more than %d KiB of text. Shorten them.",
	},
	"no_order": {
		"Няма поръчка. Ако това е редът с общата сума, изтрийте го.",
		"There is no order. If this row is a total, delete it.",
	},
	"total_row": {
		"„%s“ прилича на реда с общата сума. Изтрийте го.",
		`"%s" looks like the row of the total. Delete it.`,
	},
	"formula_error": {"„%s“ е грешка във формула. Поправете формулата.", `"%s" is a formula's error. Correct the formula.`},
	"rounded_order": {
		"„%s“ е дълъг номер, който Excel е закръглил. Форматирайте колоната като текст и въведете номера отново.",
		`"%s" is a long number that Excel has rounded. Format the column as text, and type the number again.`,
	},
	"order_too_long": {
		"Заедно с представката поръчката е по-дълга от %d знака.",
		"With its prefix, the order is longer than %d characters.",
	},
	"repeated_order": {
		"„%s“ повтаря поръчката от ред %d. Всеки ред трябва да има своя поръчка.",
		`"%s" repeats the order of row %d. Each row needs an order of its own.`,
	},

	"no_amount": {"Няма сума.", "There is no amount."},
	"bad_amount": {
		"„%s“ не е сума. Напишете я с най-много два знака след запетаята, например 45,50.",
		`"%s" is not an amount. Write it with two decimals at most, such as 45.50.`,
	},
	"ambiguous_amount": {
		"„%s“ е двусмислено: знакът може да отделя хиляди или дробна част. Напишете сумата с два знака след запетаята.",
		`"%s" is ambiguous: the separator may mark thousands or decimals. Write the amount with two decimals.`,
	},
	"amount_too_small": {
		"Сумата трябва да е над 0,01, а е „%s“. Изтрийте реда, ако клиентът не дължи нищо.",
		`The amount must be above 0.01, but is "%s". Delete the row if the customer owes nothing.`,
	},
	"amount_is_date": {
		"„%s“ е записано като дата, а не като сума. Форматирайте колоната като число и въведете сумата отново.",
		`"%s" is stored as a date, not as an amount. Format the column as a number, and type the amount again.`,
	},
	"amount_not_rounded": {
		"Клетката показва „%s“, но съдържа %s, което не е допустима сума. Закръглете до два знака, например с ROUND.",
		`The cell shows "%s" but holds %s, which is not a valid amount. Round it to two decimals, for example with ROUND.`,
	},
	"other_currency": {
		"„%s“ е в %s, а плащанията са в %s. Преизчислете сумата.",
		`"%s" is in %s, but the shop's currency is %s. Convert the amount.`,
	},
	"unknown_currency": {"„%s“ не е валутата на плащанията, която е %s.", `"%s" is not the shop's currency, which is %s.`},
	"bad_method": {
		"„%s“ не е начин на плащане. Напишете card, epay или easypay, или оставете клетката празна, за да избере клиентът.",
		`"%s" is not a method. Write card, epay or easypay, or leave the cell empty to let the customer choose.`,
	},

	"bad_date": {"„%s“ не е дата. Напишете я като 15.01.2027.", `"%s" is not a date. Write it like 15.01.2027 or 2027-01-15.`},
	"ambiguous_date": {
		"„%s“ е двусмислено: първото число може да е денят или месецът. Напишете датата като 15.01.2027.",
		`"%s" is ambiguous: the first number may be the day or the month. Write it like 15.01.2027 or 2027-01-15.`,
	},
	"too_late_for_code": {
		"„%s“ е твърде далеч: код за EasyPay важи най-много 30 дни. Изберете ден до %s или начин card или epay.",
		`"%s" is too far ahead: an EasyPay code lasts at most 30 days. Choose a day up to %s, or the method card or epay.`,
	},
	"too_late":        {"„%s“ е след повече от 5 години.", `"%s" is more than 5 years ahead.`},
	"deadline_passed": {"Срокът %s е минал. Изберете по-късен.", "The deadline %s has passed. Choose a later one."},

	"paid_other_amount": {
		"Поръчката вече е платена, но за %s. За ново плащане използвайте друга поръчка или друга представка.",
		"The order is already paid, but for %s. A further payment needs another order or another prefix.",
	},
	"keeps_amount": {
		"Поръчката вече има връзка за %s и тя остава. За да смените сумата, отменете плащането и повторете.",
		"The order already has a link for %s, which stays. To change the amount, cancel that payment and import again.",
	},
	"keeps_method": {
		"Поръчката вече има връзка с друг начин на плащане и тя остава. За да го смените, отменете плащането и повторете.",
		"The order already has a link with another method, which stays. To change it, cancel that payment and import again.",
	},
	"keeps_deadline": {
		"Поръчката вече има връзка и тя запазва срока си: %s.",
		"The order already has a link, which keeps its deadline: %s.",
	},
})

package i18n

// Delivery says, for each kind of failed delivery, what happened and what to do about it.
var Delivery = newBook(Book{
	"no_connection": {
		"Няма връзка с магазина",
		"cannot connect to the shop",
	},
	"no_connection.advice": {
		"Проверете дали работи и дали upstream е верен.",
		"is it running, and is upstream right?",
	},
	"untrusted": {
		"Сертификатът на магазина не е доверен",
		"the shop's certificate is not trusted",
	},
	"untrusted.advice": {
		"Подновете го, посочете файла на издателя му в SSL_CERT_FILE или задайте upstream като път.",
		"renew it, name its authority's file in SSL_CERT_FILE, or give upstream as a path",
	},
	"timed_out": {
		"Магазинът не отговори навреме",
		"the shop did not answer within the time allowed",
	},
	"timed_out.advice": {
		"Нека първо отговаря, а бавната работа да върши след това.",
		"answer first and do slow work afterwards",
	},
	"dropped": {
		"Връзката прекъсна, преди магазинът да отговори",
		"the connection broke before the shop answered",
	},
	"dropped.advice": {
		"Вижте лога на магазина.",
		"look in the shop's log",
	},
	"unavailable": {
		"Магазинът изглежда спрян или претоварен",
		"the shop seems to be down or overloaded",
	},
	"unavailable.advice": {
		"Проверете дали работи и дали не е в режим на поддръжка.",
		"is it running, and out of maintenance mode?",
	},
	"no_route": {
		"Caddy върна празен отговор 200",
		"Caddy answered with an empty 200",
	},
	"no_route.advice": {
		"Това става, когато няма подходящ сайт или маршрут. Проверете хоста и пътя в upstream и отговаряйте с " +
			"204.",
		"it does so when no site or route matches; check the host and path in upstream, and answer 204",
	},
	"redirected": {
		"Магазинът отговори с пренасочване",
		"the shop answered with a redirect",
	},
	"redirected.advice": {
		"Пренасочванията не се следват. Задайте крайния път в upstream или крайния хост в public_url и не " +
			"изисквайте вход за този адрес.",
		"redirects are not followed; set upstream to the final path, or public_url to the final host, " +
			"and exempt the route from any login",
	},
	"bad_request": {
		"Магазинът отхвърли заявката като невалидна",
		"the shop called the request bad",
	},
	"bad_request.advice": {
		"Django прави така за хост извън ALLOWED_HOSTS. Добавете хоста там или задайте в public_url някой от " +
			"разрешените.",
		"Django does so for a host outside ALLOWED_HOSTS; add the host there, or set public_url to one that it has",
	},
	"login_wanted": {
		"Сайтът иска вход с парола",
		"the site asks for a login",
	},
	"login_wanted.advice": {
		"Изключете адреса за събития от basic_auth или друг общ вход: той е защитен с подпис.",
		"exempt the event route from basic_auth or any other site-wide login, as its signature protects it",
	},
	"refused": {
		"Магазинът отказа събитието",
		"the shop refused the event",
	},
	"refused.advice": {
		"Проверете дали има същия webhook_secret и дали адресът е освободен от вход и от проверка за CSRF.",
		"does it have the same webhook secret, and is the route exempt from login and CSRF checks?",
	},
	"token_wanted": {
		"Магазинът иска CSRF токен",
		"the shop asks for a CSRF token",
	},
	"token_wanted.advice": {
		"В Laravel изключете адреса за събития от проверката за CSRF.",
		"in Laravel, exempt the event route from the CSRF middleware",
	},
	"not_found": {
		"Магазинът няма такъв адрес",
		"the shop has no such route",
	},
	"not_found.advice": {
		"Проверете дали upstream сочи адрес, който приема POST.",
		"does upstream name a route that takes POST?",
	},
	"failed": {
		"Магазинът даде грешка при обработката на събитието",
		"the shop failed on the event",
	},
	"failed.advice": {
		"Вижте лога на магазина.",
		"look in the shop's log",
	},
	"incomplete": {
		"Отговорът на магазина не беше прочетен докрай",
		"the shop's answer was not read to its end",
	},
	"incomplete.advice": {
		"Вижте лога на магазина и отговаряйте с 204.",
		"look in the shop's log, and answer 204",
	},
	"old_script": {
		"Магазинът отговори с ERR= или STATUS=ERR",
		"the shop answered with ERR= or STATUS=ERR",
	},
	"old_script.advice": {
		"Така отговаря скрипт за известията на ePay. Насочете upstream към адреса за събития.",
		"a script for ePay's notifications does so; point upstream at the event handler",
	},
	"php_error": {
		"Магазинът отговори с грешка или предупреждение от PHP",
		"the shop answered with a PHP fatal error or warning",
	},
	"php_error.advice": {
		"Отстранете причината и изключете display_errors: щом изведе нещо, PHP вече не може да зададе статус.",
		"fix it, and turn display_errors off, since PHP cannot set a status once it has printed",
	},
	"markup": {
		"Магазинът отговори с HTML страница",
		"the shop answered with an HTML page or other markup",
	},
	"markup.advice": {
		"Така отговаря страница за грешка, защита от ботове или общ маршрут. Насочете upstream към адреса за " +
			"събития и отговаряйте с 204.",
		"an error page, a bot check or a catch-all route does so; point upstream at the event handler, and answer 204",
	},
	"not_strict": {
		"Отговорът на магазина не е нито 204, нито JSON обект",
		"the shop's answer is neither 204 nor a JSON object",
	},
	"not_strict.advice": {
		"Отговаряйте с 204 и не извеждайте нищо преди това, дори BOM или празен ред преди <?php. Ако този " +
			"отговор означава успех, задайте acknowledge lenient.",
		"answer 204 and print nothing before it, not even a byte-order mark or a blank line before <?php; " +
			"if this answer does mean success, set acknowledge lenient",
	},
	"no_upstream": {
		"Събитието няма къде да бъде изпратено",
		"the event has nowhere to go",
	},
	"no_upstream.advice": {
		"Задайте upstream.",
		"set upstream, as only invoices that were not issued here are relayed",
	},
	"script_refused": {
		"Старият скрипт за ePay отговори с ERR",
		"the old script answered ERR",
	},
	"script_refused.advice": {
		"Проверете дали има същата тайна дума и вижте лога му.",
		"does it have the same secret? Look in its log",
	},
	"script_declined": {
		"Старият скрипт за ePay не познава това плащане",
		"the old script answered STATUS=NO",
	},
	"script_declined.advice": {
		"Той отговори със STATUS=NO и опитите са спрени. Проверете плащането в профила си в ePay.",
		"it does not know the invoice, so attempts have ended; look the invoice up at ePay",
	},
	"script_silent": {
		"В отговора на стария скрипт няма ред за това плащане",
		"the old script said nothing of the invoice",
	},
	"script_silent.advice": {
		"Проверете дали relay_unknown сочи скрипта за известията на ePay. Много скриптове не разчитат " +
			"известие с отстъпка: тогава отбележете поръчката ръчно и прекратете доставката.",
		"it must answer INVOICE=…:STATUS=OK. Either relay_unknown names another page, or the script cannot " +
			"read this line, as many cannot one with a discount: then settle the order by hand and dismiss the event",
	},
	"relay_loop": {
		"relay_unknown води обратно към адреса за известия на приставката",
		"relay_unknown leads back to the plugin",
	},
	"relay_loop.advice": {
		"Задайте го като път.",
		"give it as a path, which passes the plugin's route",
	},
	"erased":        {"Магазинът не потвърди", "not acknowledged"},
	"erased.advice": {"Подробностите са изтрити.", "the details have been erased"},
})

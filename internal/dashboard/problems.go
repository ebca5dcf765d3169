package dashboard

import (
	"strings"

	"github.com/caddy-epay/caddy-epay/internal/delivery"
)

// problem is why a delivery failed. One that we cannot translate has English alone.
type problem struct {
	Opening, Advice string
	// English is the whole stored text, or beside a translation the part that quotes what came.
	English string
}

// erasedProblem is what the ledger leaves of a problem when its payment is erased.
const erasedProblem = "not acknowledged; the details have been erased"

func (l language) problem(stored string) problem {
	if l == english {
		return problem{English: stored}
	}
	if stored == erasedProblem {
		return problem{Opening: "Магазинът не потвърди", Advice: "Подробностите са изтрити."}
	}
	kind := delivery.KindOf(stored)
	wording, translated := bulgarianWordings[kind]
	rest, opened := strings.CutPrefix(stored, delivery.Wordings[kind].Opening+" (")
	end := strings.LastIndex(rest, "): ")
	if !translated || !opened || end < 0 {
		return problem{English: stored}
	}
	return problem{wording[0], wording[1], strings.Replace(rest[:end], "it answered ", "HTTP ", 1)}
}

// bulgarianWordings hold the opening and the advice of each of delivery.Wordings.
var bulgarianWordings = map[delivery.Kind][2]string{
	delivery.NoConnection: {
		"Няма връзка с магазина",
		"Проверете дали работи и дали upstream е верен.",
	},
	delivery.Untrusted: {
		"Сертификатът на магазина не е доверен",
		"Подновете го, посочете файла на издателя му в SSL_CERT_FILE или задайте upstream като път.",
	},
	delivery.TimedOut: {
		"Магазинът не отговори навреме",
		"Нека първо отговаря, а бавната работа да върши след това.",
	},
	delivery.Dropped: {
		"Връзката прекъсна, преди магазинът да отговори",
		"Вижте лога на магазина.",
	},
	delivery.Unavailable: {
		"Магазинът изглежда спрян или претоварен",
		"Проверете дали работи и дали не е в режим на поддръжка.",
	},
	delivery.NoRoute: {
		"Caddy върна празен отговор 200",
		"Това става, когато няма подходящ сайт или маршрут. Проверете хоста и пътя в upstream и отговаряйте с " +
			"204.",
	},
	delivery.Redirected: {
		"Магазинът отговори с пренасочване",
		"Пренасочванията не се следват. Задайте крайния път в upstream или крайния хост в public_url и не " +
			"изисквайте вход за този адрес.",
	},
	delivery.BadRequest: {
		"Магазинът отхвърли заявката като невалидна",
		"Django прави така за хост извън ALLOWED_HOSTS. Добавете хоста там или задайте в public_url някой от " +
			"разрешените.",
	},
	delivery.LoginWanted: {
		"Сайтът иска вход с парола",
		"Изключете адреса за събития от basic_auth или друг общ вход: той е защитен с подпис.",
	},
	delivery.Refused: {
		"Магазинът отказа събитието",
		"Проверете дали има същия webhook_secret и дали адресът е освободен от вход и от проверка за CSRF.",
	},
	delivery.TokenWanted: {
		"Магазинът иска CSRF токен",
		"В Laravel изключете адреса за събития от проверката за CSRF.",
	},
	delivery.NotFound: {
		"Магазинът няма такъв адрес",
		"Проверете дали upstream сочи адрес, който приема POST.",
	},
	delivery.Failed: {
		"Магазинът даде грешка при обработката на събитието",
		"Вижте лога на магазина.",
	},
	delivery.Incomplete: {
		"Отговорът на магазина не беше прочетен докрай",
		"Вижте лога на магазина и отговаряйте с 204.",
	},
	delivery.OldScript: {
		"Магазинът отговори с ERR= или STATUS=ERR",
		"Така отговаря скрипт за известията на ePay. Насочете upstream към адреса за събития.",
	},
	delivery.PHPError: {
		"Магазинът отговори с грешка или предупреждение от PHP",
		"Отстранете причината и изключете display_errors: щом изведе нещо, PHP вече не може да зададе статус.",
	},
	delivery.Markup: {
		"Магазинът отговори с HTML страница",
		"Така отговаря страница за грешка, защита от ботове или общ маршрут. Насочете upstream към адреса за " +
			"събития и отговаряйте с 204.",
	},
	delivery.NotStrict: {
		"Отговорът на магазина не е нито 204, нито JSON обект",
		"Отговаряйте с 204 и не извеждайте нищо преди това, дори BOM или празен ред преди <?php. Ако този " +
			"отговор означава успех, задайте acknowledge lenient.",
	},
	delivery.ScriptRefused: {
		"Старият скрипт за ePay отговори с ERR",
		"Проверете дали има същата тайна дума и вижте лога му.",
	},
	delivery.ScriptDeclined: {
		"Старият скрипт за ePay не познава това плащане",
		"Той отговори със STATUS=NO и опитите са спрени. Проверете плащането в профила си в ePay.",
	},
	delivery.ScriptSilent: {
		"В отговора на стария скрипт няма ред за това плащане",
		"Проверете дали relay_unknown сочи скрипта за известията на ePay. Много скриптове не разчитат " +
			"известие с отстъпка: тогава отбележете поръчката ръчно и прекратете доставката.",
	},
	delivery.RelayLoop: {
		"relay_unknown води обратно към адреса за известия на приставката",
		"Задайте го като път.",
	},
	delivery.NoUpstream: {
		"Събитието няма къде да бъде изпратено",
		"Задайте upstream.",
	},
}

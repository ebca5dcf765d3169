<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

use CaddyEpay\Message;

/**
 * OpenCart, as the rest of the extension sees it. Each version's subclass fills in what differs.
 *
 * Any other property is a service of OpenCart's registry, as in a controller.
 */
abstract class Shop {
	public const CODE = 'caddy_epay';

	/** Less than the 15 seconds that Caddy waits for an answer to an event. */
	private const LOCK_SECONDS = 10;

	private object $registry;

	public function __construct(object $registry) {
		$this->registry = $registry;
	}

	public function __get(string $key): object {
		return $this->registry->get($key);
	}

	/** The route of our controller, template and language file. */
	abstract public function path(): string;

	abstract public function action(string $controller, string $method): string;

	/** The address of a page, not escaped. */
	abstract public function link(string $route, array $query = []): string;

	/** The default store's address, with its last slash. It comes from config.php, and not from the request. */
	abstract public function storefront(): string;

	abstract public function adminLanguage(): string;

	/** Our file for a language code, on the side (admin or catalog) that is running. */
	abstract protected function languageFile(string $code): string;

	/** The key of Options::METHODS that a row of the order table is to be paid by; "" for another extension's. */
	abstract public function methodOf(array $order): string;

	/** The name of the order model's method that changes a status. */
	abstract public function historyMethod(): string;

	/** A Mail object with the store's transport, or null if the store sends no mail. */
	abstract public function newMail(): ?object;

	/** Whether the extension can work in this release of OpenCart. */
	abstract public function isSupported(): bool;

	/** What the names of a model method's events begin with. */
	abstract public function modelEvent(string $model, string $method): string;

	/** @return array<string, int|string> A row of the event table, without its trigger. */
	abstract public function hook(string $action): array;

	/** @return array<string, string> What only this version needs of Installer::events. */
	abstract public function ownEvents(): array;

	/** @return array<string, string> Bootstrap's class names, for the templates. */
	abstract public function css(): array;

	/** OpenCart's version; "" in its cron script, which does not define it. */
	public function version(): string {
		return defined('VERSION') ? VERSION : '';
	}

	public function route(string $method): string {
		return $this->action($this->path(), $method);
	}

	public function model(string $route): object {
		$this->load->model($route);

		return $this->registry->get('model_' . str_replace('/', '_', $route));
	}

	/** The code of the language that this request is in. */
	public function language(): string {
		return $this->languageCode((int)$this->config->get('config_language_id'));
	}

	public function languageCode(int $language_id): string {
		return $this->select('language', "`language_id` = $language_id")[0]['code'] ?? 'en-gb';
	}

	/**
	 * Bulgarian packs go by bg-bg, bg and bulgarian, and an event needs the buyer's language beside the owner's.
	 * OpenCart's loader handles neither.
	 *
	 * @return array<string, string>
	 */
	public function texts(?string $code = null): array {
		$code ??= $this->language();
		$_ = [];

		foreach (['en-gb', Message::language($code) === 'bg' ? 'bg-bg' : basename($code)] as $folder) {
			if (is_file($this->languageFile($folder))) {
				require $this->languageFile($folder);
			}
		}

		return $_;
	}

	public function render(string $name, array $data): string {
		return $this->load->view($this->path() . "_$name", $data + ['css' => $this->css()] + $this->texts());
	}

	/** @return list<array<string, string>> */
	public function select(string $table, string $condition): array {
		return $this->db->query('SELECT * FROM `' . DB_PREFIX . "$table` WHERE $condition")->rows;
	}

	/** @param array<string, int|string> $row */
	public function store(string $table, array $row): void {
		$assignments = [];

		foreach ($row as $column => $value) {
			$assignments[] = "`$column` = " . $this->quote((string)$value);
		}

		$this->db->query('REPLACE INTO `' . DB_PREFIX . "$table` SET " . implode(', ', $assignments));
	}

	public function delete(string $table, string $condition): void {
		$this->db->query('DELETE FROM `' . DB_PREFIX . "$table` WHERE $condition");
	}

	/** A value of ours that is not on the settings form; "" if there is none. OpenCart keeps it at an uninstall. */
	public function storedValue(string $name): string {
		return (string)$this->config->get(self::CODE . "_$name");
	}

	/** Like storedValue(), but sees what another request has stored since this one began. */
	public function reloadValue(string $name): string {
		$key = $this->quote(self::CODE . "_$name");

		return $this->select('setting', "`key` = $key ORDER BY `setting_id` DESC")[0]['value'] ?? '';
	}

	/** Not through OpenCart's setting model, which cannot write on the storefront's side. */
	public function storeValue(string $name, string $value): void {
		$key = self::CODE . "_$name";
		$this->delete('setting', '`key` = ' . $this->quote($key));
		$this->store('setting', ['store_id' => 0, 'code' => self::CODE, 'key' => $key, 'value' => $value]);
		$this->config->set($key, $value);
	}

	/**
	 * Runs $work while no other request holds the lock $name.
	 *
	 * @return mixed What $work returns.
	 */
	public function locked(string $name, callable $work) {
		// A lock's name is shared by every database of the server.
		$lock = $this->quote('caddy_epay_' . md5(DB_DATABASE . '.' . DB_PREFIX . $name));

		if (!$this->db->query("SELECT GET_LOCK($lock, " . self::LOCK_SECONDS . ') AS `got`')->row['got']) {
			throw new \RuntimeException("another request holds the lock \"$name\"");
		}

		try {
			return $work();
		} finally {
			$this->db->query("SELECT RELEASE_LOCK($lock)");
		}
	}

	public function quote(string $value): string {
		return "'" . $this->db->escape($value) . "'";
	}

	/** @return array<string, string> The store's mail settings, by the names that its Mail class uses. */
	protected function mailOptions(): array {
		$names = ['parameter', 'smtp_hostname', 'smtp_username', 'smtp_password', 'smtp_port', 'smtp_timeout'];
		$options = [];

		foreach ($names as $name) {
			$options[$name] = self::unescape((string)$this->config->get("config_mail_$name"));
		}

		return $options;
	}

	public function isPost(): bool {
		return ($this->request->server['REQUEST_METHOD'] ?? '') === 'POST';
	}

	/** A parameter of the query; "" if it is missing or an array. */
	public function parameter(string $name): string {
		$value = $this->request->get[$name] ?? '';

		return is_string($value) ? $value : '';
	}

	/** OpenCart stores text ready for HTML, and prints it as it is. */
	public static function escape(string $text): string {
		return htmlspecialchars($text, ENT_QUOTES | ENT_SUBSTITUTE, 'UTF-8');
	}

	public static function unescape(string $html): string {
		return html_entity_decode($html, ENT_QUOTES, 'UTF-8');
	}
}

<?php

declare(strict_types=1);

namespace CaddyEpay\OpenCart;

/** The admin controller of both versions: its routes, then its handlers of OpenCart's events. */
trait AdminActions {
	use SharedActions;

	public function index(): void {
		(new SettingsPage($this->upgradedShop()))->serve();
	}

	public function dismiss(): void {
		(new OrderPanels($this->upgradedShop()))->dismiss();
	}

	public function install(): void {
		(new Installer($this->shop()))->install();
	}

	public function uninstall(): void {
		(new Installer($this->shop()))->uninstall();
	}

	public function beforeOrderView(string &$route, array &$data): void {
		(new OrderPanels($this->upgradedShop()))->addTab($data);
	}

	public function afterView(string &$route, array &$data, string &$output): void {
		(new OrderPanels($this->upgradedShop()))->addBanner($output);
	}
}

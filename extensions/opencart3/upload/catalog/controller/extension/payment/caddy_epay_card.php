<?php

declare(strict_types=1);

class ControllerExtensionPaymentCaddyEpayCard extends Controller {
	public function index(): string {
		return $this->load->controller('extension/payment/caddy_epay');
	}
}

<?php

declare(strict_types=1);

class ControllerExtensionPaymentCaddyEpayEasypay extends Controller {
	public function index(): string {
		return $this->load->controller('extension/payment/caddy_epay');
	}
}

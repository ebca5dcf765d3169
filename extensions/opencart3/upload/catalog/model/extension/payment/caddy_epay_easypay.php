<?php

declare(strict_types=1);

require_once DIR_APPLICATION . 'model/extension/payment/caddy_epay.php';

class ModelExtensionPaymentCaddyEpayEasypay extends ModelExtensionPaymentCaddyEpay {
	protected const METHOD = 'easypay';
}

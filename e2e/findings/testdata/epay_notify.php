<?php

// A shop's own receiver, as ePay's merchant package describes one. It appends what it
// is told to a file, and knows every invoice but 404.

declare(strict_types=1);

$encoded = (string) ($_POST['encoded'] ?? '');
$checksum = (string) ($_POST['checksum'] ?? '');
if (!hash_equals(hash_hmac('sha1', $encoded, (string) $_SERVER['OLD_SECRET']), $checksum)) {
    exit("ERR=Not valid CHECKSUM\n");
}
$text = (string) base64_decode($encoded, true);
file_put_contents((string) $_SERVER['OLD_RECORD'], $text, FILE_APPEND | LOCK_EX);
preg_match_all('/^INVOICE=(\d+):STATUS=(?:PAID|DENIED|EXPIRED)/m', $text, $found);
foreach ($found[1] as $invoice) {
    echo "INVOICE=$invoice:STATUS=", $invoice === '404' ? 'NO' : 'OK', "\n";
}

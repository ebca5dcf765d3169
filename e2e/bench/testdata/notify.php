<?php
// The baseline: what a shop runs without the plugin. With ?store it also records
// each line, as fast as PHP can with a sync before the answer.

declare(strict_types=1);

$encoded = $_POST['encoded'] ?? '';
if (!hash_equals(hash_hmac('sha1', $encoded, $_SERVER['EPAY_SECRET']), $_POST['checksum'] ?? '')) {
    exit("ERR=checksum\n");
}
$insert = null;
if (isset($_GET['store'])) {
    $db = new PDO('sqlite:' . getenv('SHOP_DATABASE'), options: [PDO::ATTR_PERSISTENT => true, PDO::ATTR_TIMEOUT => 30]);
    if ($_GET['store'] === 'setup') {
        $db->exec('PRAGMA journal_mode = WAL; CREATE TABLE payments (invoice TEXT PRIMARY KEY, line TEXT NOT NULL)');
    }
    $db->exec('PRAGMA synchronous = FULL');
    $insert = $db->prepare('INSERT OR IGNORE INTO payments VALUES (?, ?)');
}
preg_match_all('/^INVOICE=(\d+):STATUS=.*$/m', base64_decode($encoded), $lines, PREG_SET_ORDER);
foreach ($lines as [$line, $invoice]) {
    $insert?->execute([$invoice, $line]);
    echo "INVOICE=$invoice:STATUS=OK\n";
}

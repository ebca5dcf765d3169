<?php
// A bookshop that takes ePay payments through caddy-epay: its routes.

declare(strict_types=1);

require __DIR__ . '/../src/orders.php';
require __DIR__ . '/../src/events.php';
require __DIR__ . '/../src/pages.php';

header('Cache-Control: no-store');

match ($_SERVER['REQUEST_METHOD'] . ' ' . parse_url($_SERVER['REQUEST_URI'], PHP_URL_PATH)) {
    'GET /', 'HEAD /' => show_catalogue(),
    'GET /order' => order_page(),
    'POST /checkout' => checkout(),
    'POST /epay-events' => receive_event(),
    default => show_message(404, 'There is no such page.'),
};

function checkout(): void
{
    // The form names the order, so a double click or a second attempt is the
    // same order. The price never comes from the form.
    $id = filter_input(INPUT_POST, 'order') ?: bin2hex(random_bytes(8));
    $book = (string) filter_input(INPUT_POST, 'book');
    $method = (string) filter_input(INPUT_POST, 'method');
    if (!preg_match('/^[0-9a-f]{16}$/D', $id) || !isset(BOOKS[$book], METHODS[$method])) {
        show_message(400, 'That is not an order we can take.');
        return;
    }
    $order = reserve($id, $book);
    if ($order === null) {
        show_message(409, 'That book is sold out.');
        return;
    }
    // Caddy replaces this response by a redirect to the payment.
    header('Epay-Checkout: ' . json_encode([
        'order' => $order['id'],
        'amount' => $order['amount'],
        'currency' => $order['currency'],
        'method' => $method,
        'description' => BOOKS[$order['book']]['title'],
        'language' => 'en',
        'return_url' => '/order', // Caddy adds ?invoice=…&order=…
        'cancel_url' => '/order?order=' . $order['id'],
    ], JSON_THROW_ON_ERROR));
}

function order_page(): void
{
    // The query only says which order to show. Whether it is paid comes from
    // our own database, since anyone can type this URL.
    $order = find_order((string) filter_input(INPUT_GET, 'order'));
    $order === null ? show_message(404, 'There is no such order.') : show_order($order);
}

function receive_event(): void
{
    // Until the event is committed, any way out of here must ask for it again.
    http_response_code(500);
    $body = (string) file_get_contents('php://input');
    if (!is_genuine($body)) {
        http_response_code(401);
        return;
    }
    apply_event(json_decode($body, true, flags: JSON_THROW_ON_ERROR));
    http_response_code(204);
}

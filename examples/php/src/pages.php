<?php
// The shop's HTML.

declare(strict_types=1);

const METHODS = ['epay' => 'ePay', 'card' => 'Card', 'easypay' => 'EasyPay'];
const STATUSES = [
    'pending' => 'Waiting for your payment.',
    'paid' => 'Paid. Your book is on its way.',
    'review' => 'The amount paid differs from the order. We will check it before shipping.',
    'denied' => 'The payment was refused.',
    'expired' => 'The time to pay ran out.',
    'canceled' => 'The payment was canceled.',
];

function show(string $content): void
{
    echo <<<HTML
        <!doctype html>
        <html lang="en">
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <title>The Bookshop</title>
        <link rel="icon" href="data:,">
        <link rel="stylesheet" href="/shop.css">
        <header><a href="/">The Bookshop</a> <span>An example in PHP</span></header>
        <main id="shop">$content</main>
        </html>
        HTML;
}

function pay_form(string $id, string $book): string
{
    [$id, $book, $buttons] = [htmlspecialchars($id), htmlspecialchars($book), ''];
    foreach (METHODS as $method => $label) {
        $buttons .= "<button name=\"method\" value=\"$method\">$label</button>";
    }
    return <<<HTML
        <form method="post" action="/checkout">
        <input type="hidden" name="order" value="$id">
        <input type="hidden" name="book" value="$book">
        <span>Pay with</span>$buttons</form>
        HTML;
}

function show_catalogue(): void
{
    $articles = '';
    foreach (BOOKS as $key => $book) {
        $title = htmlspecialchars($book['title']);
        $price = $book['price'] . ' ' . CURRENCY;
        $left = copies_left($key);
        $form = $left > 0 ? pay_form(bin2hex(random_bytes(8)), $key) : '';
        $articles .= <<<HTML
            <article id="$key"><h2 lang="bg">$title</h2>
            <p><b>$price</b> <span class="stock">$left in stock</span></p>
            $form</article>
            HTML;
    }
    show($articles);
}

function show_order(array $order): void
{
    $title = htmlspecialchars(BOOKS[$order['book']]['title']);
    $id = htmlspecialchars($order['id']);
    $status = STATUSES[$order['status']];
    $form = in_array($order['status'], ['paid', 'review'], true) ? '' : pay_form($order['id'], $order['book']);
    show(<<<HTML
        <article><h2 lang="bg">$title</h2>
        <p><b>{$order['amount']} {$order['currency']}</b> <span>Order $id</span></p>
        <p id="order-status" class="{$order['status']}">$status</p>
        $form</article>
        HTML);
}

function show_message(int $status, string $text): void
{
    http_response_code($status);
    show('<article><p>' . htmlspecialchars($text) . '</p></article>');
}

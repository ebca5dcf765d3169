<?php
// The books on sale, and the orders for them in SQLite.

declare(strict_types=1);

const CURRENCY = 'EUR';

// A price is text with two decimals, as in events. A float would not be exact.
const BOOKS = [
    'yoke' => ['title' => 'Под игото', 'price' => '22.80', 'copies' => 100],
    'ganyo' => ['title' => 'Бай Ганьо', 'price' => '14.50', 'copies' => 100],
];

// An order in one of these states holds a copy. Leaving them releases it.
const HOLDING = "status IN ('pending', 'paid', 'review')";

function query(string $sql, string ...$values): PDOStatement
{
    static $db = null;
    if ($db === null) {
        // Outside public/, or Caddy would serve the file to anyone.
        $db = new PDO('sqlite:' . (getenv('SHOP_DATABASE') ?: __DIR__ . '/../shop.db'));
        $db->exec('CREATE TABLE IF NOT EXISTS orders (id TEXT PRIMARY KEY, book TEXT, amount TEXT, currency TEXT, status TEXT)');
        $db->exec('CREATE TABLE IF NOT EXISTS events (id TEXT PRIMARY KEY)');
        $db->exec('CREATE TABLE IF NOT EXISTS checkouts (id TEXT PRIMARY KEY, at INTEGER)');
    }
    $statement = $db->prepare($sql);
    $statement->execute($values);
    return $statement;
}

/** Commits after $work. If that throws, the request ends and SQLite rolls back. */
function transaction(callable $work): mixed
{
    query('BEGIN IMMEDIATE');
    $result = $work();
    query('COMMIT');
    return $result;
}

function find_order(string $id): ?array
{
    return query('SELECT * FROM orders WHERE id = ?', $id)->fetch(PDO::FETCH_ASSOC) ?: null;
}

function copies_left(string $book): int
{
    $held = query('SELECT count(*) FROM orders WHERE book = ? AND ' . HOLDING, $book)->fetchColumn();
    // A payment that comes late can take a copy that was already sold again.
    return max(0, BOOKS[$book]['copies'] - $held);
}

/** Holds a copy for a new order or another attempt. Null means sold out. */
function reserve(string $id, string $book): ?array
{
    return transaction(function () use ($id, $book): ?array {
        query('REPLACE INTO checkouts VALUES (?, ?)', $id, (string) time());
        if (!query('SELECT 1 FROM orders WHERE id = ? AND ' . HOLDING, $id)->fetchColumn()) {
            if (copies_left($book) === 0) {
                return null;
            }
            query("REPLACE INTO orders VALUES (?, ?, ?, ?, 'pending')", $id, $book, BOOKS[$book]['price'], CURRENCY);
        }
        return find_order($id);
    });
}

"""The books on sale, and the orders for them in SQLite."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple


class Book(NamedTuple):
    title: str
    price: str  # Text with two decimals, as in events. A float would not be exact.
    copies: int


class Order(NamedTuple):
    id: str
    book: str
    amount: str
    currency: str
    status: str


CURRENCY = "EUR"
BOOKS = {
    "yoke": Book("Под игото", "22.80", 100),
    "ganyo": Book("Бай Ганьо", "14.50", 100),
}

# An order in one of these states holds a copy. Leaving them releases it.
HOLDING = "status IN ('pending', 'paid', 'review')"


@contextmanager
def transaction() -> Iterator[sqlite3.Connection]:
    """Commits at the end of the block, or rolls back if it raises."""
    with closing(sqlite3.connect(os.environ.get("SHOP_DATABASE", "shop.db"), timeout=10)) as db, db:
        db.execute("BEGIN IMMEDIATE")
        yield db


def create_tables() -> None:
    with transaction() as db:
        db.execute("CREATE TABLE IF NOT EXISTS orders (id TEXT PRIMARY KEY, book TEXT, amount TEXT, currency TEXT, status TEXT)")
        db.execute("CREATE TABLE IF NOT EXISTS events (id TEXT PRIMARY KEY)")
        db.execute("CREATE TABLE IF NOT EXISTS checkouts (id TEXT PRIMARY KEY, at INTEGER)")


def find(order_id: str) -> Order | None:
    with transaction() as db:
        row = db.execute("SELECT * FROM orders WHERE id = ?", (order_id,)).fetchone()
    return Order(*row) if row else None


def stock() -> dict[str, int]:
    with transaction() as db:
        return {book: copies_left(db, book) for book in BOOKS}


def copies_left(db: sqlite3.Connection, book: str) -> int:
    held: int = db.execute(f"SELECT count(*) FROM orders WHERE book = ? AND {HOLDING}", (book,)).fetchone()[0]
    # A payment that comes late can take a copy that was already sold again.
    return max(0, BOOKS[book].copies - held)


def reserve(order_id: str, book: str) -> Order | None:
    """Holds a copy for a new order or another attempt. None means sold out."""
    with transaction() as db:
        db.execute("REPLACE INTO checkouts VALUES (?, ?)", (order_id, int(time.time())))
        row = db.execute(f"SELECT * FROM orders WHERE id = ? AND {HOLDING}", (order_id,)).fetchone()
        if row:
            return Order(*row)
        if copies_left(db, book) == 0:
            return None
        order = Order(order_id, book, BOOKS[book].price, CURRENCY, "pending")
        db.execute("REPLACE INTO orders VALUES (?, ?, ?, ?, ?)", order)
        return order

"""The shop's HTML."""

import secrets
from html import escape
from pathlib import Path

from orders import BOOKS, CURRENCY, Order

STYLE = Path(__file__).with_name("shop.css").read_text(encoding="utf-8")

METHODS = {"epay": "ePay", "card": "Card", "easypay": "EasyPay"}
STATUSES = {
    "pending": "Waiting for your payment.",
    "paid": "Paid. Your book is on its way.",
    "review": "The amount paid differs from the order. We will check it before shipping.",
    "denied": "The payment was refused.",
    "expired": "The time to pay ran out.",
    "canceled": "The payment was canceled.",
}


def layout(content: str) -> str:
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>The Bookshop</title>
<link rel="icon" href="data:,">
<style>{STYLE}</style>
<header><a href="/">The Bookshop</a> <span>An example in Python</span></header>
<main id="shop">{content}</main>
</html>"""


def pay_form(order_id: str, book: str) -> str:
    buttons = "".join(f'<button name="method" value="{method}">{label}</button>' for method, label in METHODS.items())
    return f"""<form method="post" action="/checkout">
<input type="hidden" name="order" value="{escape(order_id)}">
<input type="hidden" name="book" value="{escape(book)}">
<span>Pay with</span>{buttons}</form>"""


def catalogue(stock: dict[str, int]) -> str:
    articles = [
        f"""<article id="{key}"><h2 lang="bg">{escape(book.title)}</h2>
<p><b>{book.price} {CURRENCY}</b> <span class="stock">{stock[key]} in stock</span></p>
{pay_form(secrets.token_hex(8), key) if stock[key] else ""}</article>"""
        for key, book in BOOKS.items()
    ]
    return layout("".join(articles))


def order(order: Order) -> str:
    return layout(f"""<article><h2 lang="bg">{escape(BOOKS[order.book].title)}</h2>
<p><b>{order.amount} {order.currency}</b> <span>Order {escape(order.id)}</span></p>
<p id="order-status" class="{order.status}">{STATUSES[order.status]}</p>
{"" if order.status in ("paid", "review") else pay_form(order.id, order.book)}</article>""")


def message(text: str) -> str:
    return layout(f"<article><p>{escape(text)}</p></article>")

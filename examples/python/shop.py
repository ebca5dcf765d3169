"""A bookshop that takes ePay payments through caddy-epay: its routes."""

import json
import logging
import os
import re
import secrets
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import events
import orders
import pages

MAX_BODY = 1 << 20


class Shop(BaseHTTPRequestHandler):
    timeout = 30

    def do_GET(self) -> None:
        url = urlsplit(self.path)
        if url.path == "/":
            self.reply(200, pages.catalogue(orders.stock()))
        # The query only says which order to show. Whether it is paid comes
        # from our own database, since anyone can type this URL.
        elif url.path == "/order" and (order := orders.find(dict(parse_qsl(url.query)).get("order", ""))):
            self.reply(200, pages.order(order))
        else:
            self.reply(404, pages.message("There is no such page."))

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "0")
        if not length.isdecimal() or int(length) > MAX_BODY:
            return self.reply(413)
        body = self.rfile.read(int(length))
        if self.path == "/checkout":
            self.checkout(dict(parse_qsl(body.decode(errors="replace"))))
        elif self.path != "/epay-events":
            self.reply(404)
        elif not events.is_genuine(self.headers, body):
            self.reply(401)
        else:
            # If this raises, nothing is acknowledged and the event comes again.
            events.apply(json.loads(body))
            self.reply(204)

    def checkout(self, form: dict[str, str]) -> None:
        # The form names the order, so a double click or a second attempt is
        # the same order. The price never comes from the form.
        order_id = form.get("order") or secrets.token_hex(8)
        book, method = form.get("book", ""), form.get("method", "")
        if not re.fullmatch("[0-9a-f]{16}", order_id) or book not in orders.BOOKS or method not in pages.METHODS:
            return self.reply(400, pages.message("That is not an order we can take."))
        order = orders.reserve(order_id, book)
        if order is None:
            return self.reply(409, pages.message("That book is sold out."))
        payment = {
            "order": order.id,
            "amount": order.amount,
            "currency": order.currency,
            "method": method,
            "description": orders.BOOKS[order.book].title,
            "language": "en",
            "return_url": "/order",  # Caddy adds ?invoice=…&order=…
            "cancel_url": f"/order?order={order.id}",
        }
        # Caddy replaces this response by a redirect to the payment.
        self.send_response(200)
        self.send_header("Epay-Checkout", json.dumps(payment))
        self.end_headers()

    def reply(self, status: int, page: str = "") -> None:
        self.send_response(status)
        self.send_header("Cache-Control", "no-store")
        if page:
            self.send_header("Content-Type", "text/html; charset=utf-8")
        self.end_headers()
        self.wfile.write(page.encode())


class Server(ThreadingHTTPServer):
    request_queue_size = 128  # A backlog of events arrives many at a time.


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO)
    orders.create_tables()
    Server(("127.0.0.1", int(os.environ.get("SHOP_PORT", "8000"))), Shop).serve_forever()

"""Checks the events that caddy-epay sends and applies them to orders."""

import base64
import hmac
import logging
import os
import re
import sqlite3
import time
from datetime import datetime
from email.message import Message
from typing import Any

import orders

TOLERANCE_SECONDS = 300

KEY = base64.b64decode(os.environ.get("EPAY_WEBHOOK_SECRET", "").removeprefix("whsec_") + "==")  # Padded or not.
if not KEY:
    raise SystemExit("Set EPAY_WEBHOOK_SECRET to the webhook_secret that Caddy has.")


def is_genuine(headers: Message, body: bytes) -> bool:
    """Checks a Standard Webhooks signature on the body exactly as it arrived."""
    timestamp = headers.get("webhook-timestamp", "")
    if not re.fullmatch("[0-9]{1,12}", timestamp) or abs(time.time() - int(timestamp)) > TOLERANCE_SECONDS:
        return False
    signed = f"{headers.get('webhook-id', '')}.{timestamp}.".encode() + body
    expected = b"v1," + base64.b64encode(hmac.digest(KEY, signed, "sha256"))
    # While secrets are being rotated there is one signature for each.
    return any(hmac.compare_digest(expected, given.encode()) for given in headers.get("webhook-signature", "").split())


def is_outdated(db: sqlite3.Connection, event: dict[str, Any]) -> bool:
    """Tells whether the buyer has checked out again since the event, so that a newer attempt holds the stock."""
    started, ended = (
        datetime.fromisoformat(at).timestamp() if at else time.time()
        for at in (event["data"].get("created_at"), event.get("timestamp"))
    )
    later = "SELECT 1 FROM checkouts WHERE id = ? AND at > ? AND at >= ?"
    return db.execute(later, (event["data"]["order"], started, ended)).fetchone() is not None


def apply(event: dict[str, Any]) -> None:
    if not event["type"].startswith("payment."):
        return  # A ping, or a type newer than this code.
    payment = event["data"]
    order = orders.find(payment.get("order") or "") if payment["known"] else None
    if order is None:
        logging.warning("%s for invoice %s, which is none of our orders", event["type"], payment["invoice"])
        return

    with orders.transaction() as db:
        # An event can come twice. Its id is committed together with its effect.
        if db.execute("INSERT OR IGNORE INTO events (id) VALUES (?)", (event["id"],)).rowcount == 0:
            return
        if event["type"] != "payment.paid":
            # One attempt can fail while another is open or paid, so the stock
            # follows order_status and not this payment's status.
            if payment["order_status"] in ("denied", "expired", "canceled") and not is_outdated(db, event):
                db.execute(
                    "UPDATE orders SET status = ? WHERE id = ? AND status = 'pending'",
                    (payment["order_status"], order.id),
                )
        elif (payment["amount"], payment["currency"]) != (order.amount, order.currency):
            # Still acknowledged: sending it again would not change the amount.
            db.execute("UPDATE orders SET status = 'review' WHERE id = ? AND status != 'paid'", (order.id,))
            logging.warning("order %s: invoice %s paid another amount", order.id, payment["invoice"])
        elif db.execute("UPDATE orders SET status = 'paid' WHERE id = ? AND status != 'paid'", (order.id,)).rowcount:
            logging.info("order %s is paid: ship it", order.id)
        else:
            logging.warning("order %s is paid twice: refund invoice %s", order.id, payment["invoice"])

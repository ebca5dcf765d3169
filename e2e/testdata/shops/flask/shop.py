"""What the manual's Flask snippet leaves to the shop."""

from types import SimpleNamespace

from flask import Flask

app = Flask(__name__)
order = SimpleNamespace(id="A-1", total=19.9 * 3, title="Под игото", status="unpaid")


def current_order():
    return order


def apply_event(event):
    if event["type"] == "payment.paid" and event["data"]["amount"] == "59.70":
        order.status = "paid"


@app.get("/thanks")
def thanks():
    return "order " + order.status

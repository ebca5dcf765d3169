"""What the manual's Django snippet leaves to the shop."""

from decimal import Decimal
from types import SimpleNamespace

from django.http import HttpResponse

order = SimpleNamespace(id="A-1", total=Decimal("59.70"), title="Под игото", status="unpaid")


def current_order(request):
    return order


def apply_event(event):
    if event["type"] == "payment.paid" and event["data"]["amount"] == "59.70":
        order.status = "paid"


def thanks(request):
    return HttpResponse("order " + order.status)

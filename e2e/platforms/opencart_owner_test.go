package platforms

import (
	"fmt"
	"testing"
)

func (shop *opencartShop) testCanceledByTheOwner(t *testing.T) {
	payment := shop.newBuyer(t).getCode()
	shop.setStatus(payment.orderID(), "Canceled")
	shop.wantPayment(t, payment, "canceled")
	shop.awaitNote(payment.orderID(), "was canceled")
	shop.wantStatus(payment.orderID(), "Canceled")

	shop.deliver(t, payment.event(t, "paid", opencartPayment{"late": true}))
	shop.wantStatus(payment.orderID(), "Processing")
	shop.wantAlert("after the order was canceled", payment.text("invoice"))
}

// editQuantity saves the order through OpenCart's order editor.
func (shop *opencartShop) editQuantity(id string, quantity int) {
	admin := shop.admin
	change := fmt.Sprintf(`$("input[name^=product][name$='[quantity]']").val(%d)`, quantity)
	if shop.version == 4 {
		shop.openOrder(id)
		admin.run(change)
		admin.press("#button-confirm")
		admin.Text("#alert .alert-success")
		return
	}
	shop.open("sale/order/edit&order_id="+id, "#button-customer")
	admin.run(change)
	for _, step := range []string{
		"customer", "cart", "payment-address", "shipping-address", "shipping-method", "payment-method", "save",
	} {
		admin.press("#button-" + step)
	}
	admin.WaitText("#content .alert-success", "modified orders")
}

func (shop *opencartShop) testEditedByTheOwner(t *testing.T) {
	first := shop.newBuyer(t).getCode()
	id := first.orderID()
	shop.editQuantity(id, 2)
	shop.wantPayment(t, first, "canceled")
	second := shop.newestPayment(t)
	if second.orderID() != id || second["amount"] == first["amount"] {
		t.Fatalf("after the edit, the newest payment is %v", second)
	}
	shop.wantMail(second.text("code"), second.text("amount"))
	shop.awaitNote(id, "ended unpaid")
	shop.editQuantity(id, 2)
	shop.wantPayment(t, second, "pending")
	shop.wantStatus(id, "Pending")

	shop.deliver(t, first.event(t, "paid", opencartPayment{"late": true}))
	shop.wantStatus(id, "Payment Under Review")
	shop.wantAlert("but the total of the order is " + second.text("amount"))
	shop.wantPayment(t, second, "canceled")
}

func (shop *opencartShop) testDeletedByTheOwner(t *testing.T) {
	payment := shop.newBuyer(t).getCode()
	shop.wantStatus(payment.orderID(), "Pending")
	shop.admin.run(`window.confirm = () => true`)
	if shop.version == 3 {
		shop.admin.run(`$("#form-order li:last-child a")[0].click()`)
	} else {
		shop.admin.press("#form-order tbody input[type=checkbox]")
		shop.admin.press(`button[formaction*="order.delete"]`)
	}
	shop.admin.settle("#form-order")
	shop.wantPayment(t, payment, "canceled")
	shop.wantStatus(payment.orderID(), "")

	shop.deliver(t, payment.event(t, "paid", opencartPayment{"late": true}))
	shop.wantAlert("matches no order", payment.text("invoice"))
}

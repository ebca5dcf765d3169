-- From this format on, a failed attempt has a kind, and problem holds only its detail.
-- An older row has no kind, and a whole English sentence in problem.
ALTER TABLE epay_attempts ADD COLUMN kind TEXT NOT NULL DEFAULT '';

-- refunds is a JSON list. refunded_at is the time of the latest of them, by which a report finds the payment.
ALTER TABLE epay_payments ADD COLUMN refunds TEXT NOT NULL DEFAULT '';
ALTER TABLE epay_payments ADD COLUMN refunded_at BIGINT NOT NULL DEFAULT 0;
CREATE INDEX epay_payments_refunded ON epay_payments (merchant, refunded_at) WHERE refunded_at > 0;
CREATE INDEX epay_payments_paid_twice ON epay_payments (merchant, id) WHERE progress LIKE '%"other_stans"%';

-- From this format on, the invoices of one link share a series even if they have no order,
-- and withdraw_at is when to send ePay a code's deadline, which need not be a withdrawal.
CREATE INDEX epay_payments_series ON epay_payments (series) WHERE order_ref = '' AND series <> id;

-- An event is urgent if it is a payment.paid, or an earlier event of the same order. One with
-- a fixed schedule is never tried before its time. From this format on, state may also be not_sent.
ALTER TABLE epay_events ADD COLUMN urgent BIGINT NOT NULL DEFAULT 0;
ALTER TABLE epay_events ADD COLUMN fixed_schedule BIGINT NOT NULL DEFAULT 0;
DROP INDEX epay_events_due;
UPDATE epay_events SET urgent = 1
WHERE state IN ('new', 'retry', 'waiting') AND payment IN (SELECT id FROM epay_payments WHERE order_status = 'paid');
CREATE INDEX epay_events_due ON epay_events (merchant, state, urgent, due_at, id) WHERE due_at > 0;

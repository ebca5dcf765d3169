-- Times are Unix milliseconds and money is cents. '' and 0 mean "none".
-- merchant is the first 63 bits of SHA-256("<environment>/<min or email>").

CREATE TABLE epay_payments (
	id           {{id}},
	merchant     BIGINT NOT NULL,
	number       TEXT NOT NULL,     -- the invoice without leading zeros
	invoice      TEXT NOT NULL,
	order_ref    TEXT NOT NULL,
	series       BIGINT NOT NULL,   -- the id of the order's first payment
	token        TEXT NOT NULL,
	method       TEXT NOT NULL,     -- '' for an invoice that we did not issue
	amount       BIGINT NOT NULL,
	currency     TEXT NOT NULL,
	terms        TEXT NOT NULL,     -- JSON
	details      TEXT NOT NULL,     -- JSON
	created_at   BIGINT NOT NULL,
	expires_at   BIGINT NOT NULL,
	code         TEXT NOT NULL,
	status       TEXT NOT NULL,
	order_status TEXT NOT NULL,
	paid_amount  BIGINT NOT NULL,
	paid_at      BIGINT NOT NULL,
	stan         TEXT NOT NULL,
	bcode        TEXT NOT NULL,
	bin          TEXT NOT NULL,
	late         BIGINT NOT NULL,
	duplicate    BIGINT NOT NULL,
	attention    BIGINT NOT NULL,   -- 1 until an operator has reviewed it
	sequence     BIGINT NOT NULL    -- of its latest event
);
CREATE UNIQUE INDEX epay_payments_number ON epay_payments (merchant, number);
CREATE UNIQUE INDEX epay_payments_token ON epay_payments (token) WHERE token <> '';
CREATE INDEX epay_payments_order ON epay_payments (merchant, order_ref, id) WHERE order_ref <> '';
CREATE INDEX epay_payments_status ON epay_payments (merchant, status, created_at, id);
CREATE INDEX epay_payments_expiry ON epay_payments (merchant, expires_at) WHERE status = 'pending';
CREATE INDEX epay_payments_paid ON epay_payments (merchant, paid_at, id) WHERE paid_at > 0;
CREATE INDEX epay_payments_code ON epay_payments (merchant, code, id) WHERE code <> '';
CREATE INDEX epay_payments_stan ON epay_payments (merchant, stan, id) WHERE stan <> '';
CREATE INDEX epay_payments_attention ON epay_payments (merchant, id) WHERE attention = 1;

-- Each verified notification, exactly as it came.
CREATE TABLE epay_packets (
	id       {{id}},
	merchant BIGINT NOT NULL,
	at       BIGINT NOT NULL,
	encoded  TEXT NOT NULL,
	checksum TEXT NOT NULL
);

CREATE TABLE epay_history (
	payment BIGINT NOT NULL,
	number  BIGINT NOT NULL,
	at      BIGINT NOT NULL,
	kind    TEXT NOT NULL,
	text    TEXT NOT NULL,
	packet  BIGINT NOT NULL,
	PRIMARY KEY (payment, number)
){{clustered}};

-- The feed and the outbox in one. Ids rise in commit order.
CREATE TABLE epay_events (
	id           {{id}},
	merchant     BIGINT NOT NULL,
	payment      BIGINT NOT NULL,
	series       BIGINT NOT NULL,
	name         TEXT NOT NULL,     -- the id that the shop sees
	created_at   BIGINT NOT NULL,
	state        TEXT NOT NULL,     -- new, retry, waiting, dismissed or delivered
	due_at       BIGINT NOT NULL,   -- new and retry only; while claimed, when the claim lapses
	scheduled_at BIGINT NOT NULL,   -- when due_at was set
	claimed      BIGINT NOT NULL,
	attempts     BIGINT NOT NULL,
	failures     BIGINT NOT NULL,   -- those that count towards the back-off
	body         TEXT NOT NULL
);
CREATE INDEX epay_events_series ON epay_events (series, id);
CREATE INDEX epay_events_state ON epay_events (merchant, state, id);
CREATE INDEX epay_events_due ON epay_events (merchant, state, due_at, id) WHERE due_at > 0;

CREATE TABLE epay_attempts (
	event   BIGINT NOT NULL,
	number  BIGINT NOT NULL,
	at      BIGINT NOT NULL,
	took    BIGINT NOT NULL,
	status  BIGINT NOT NULL,
	problem TEXT NOT NULL,          -- '' when the shop acknowledged
	answer  TEXT NOT NULL,
	PRIMARY KEY (event, number)
){{clustered}};

-- Running totals, changed in the transaction that changes what they count.
CREATE TABLE epay_tallies (
	merchant BIGINT NOT NULL,
	kind     TEXT NOT NULL,
	name     TEXT NOT NULL,
	value    BIGINT NOT NULL,
	PRIMARY KEY (merchant, kind, name)
){{clustered}};

-- A table that is published for replication needs a way to name its rows.
{{name_format_row}}

ALTER TABLE epay_payments ADD COLUMN progress TEXT NOT NULL DEFAULT '';      -- JSON
ALTER TABLE epay_payments ADD COLUMN concerns BIGINT NOT NULL DEFAULT 0;     -- why attention is 1, as bits
ALTER TABLE epay_payments ADD COLUMN withdraw_at BIGINT NOT NULL DEFAULT 0;  -- when to ask ePay to withdraw its code
ALTER TABLE epay_payments ADD COLUMN held_until BIGINT NOT NULL DEFAULT 0;   -- it does not lapse before
ALTER TABLE epay_payments ADD COLUMN erased BIGINT NOT NULL DEFAULT 0;
CREATE INDEX epay_payments_withdrawal ON epay_payments (merchant, withdraw_at) WHERE withdraw_at > 0;

-- From this format on, method is also '' until a buyer has chosen from an offer, and an
-- invoice that we did not issue is one with no token. An event's claimed is 2 when it is urged.
UPDATE epay_payments
SET concerns = late + 2 * duplicate + CASE WHEN token = '' THEN 4 WHEN status = 'untracked' THEN 8 ELSE 0 END
WHERE attention = 1;

INSERT INTO epay_tallies (merchant, kind, name, value)
SELECT merchant, 'concern', name, count(*)
FROM epay_payments, (
	SELECT 1 AS mask, 'late' AS name UNION ALL SELECT 2, 'duplicate' UNION ALL SELECT 4, 'unknown' UNION ALL SELECT 8, 'untracked'
) AS concern
WHERE attention = 1 AND (concerns & mask) <> 0
GROUP BY merchant, name;

-- What is known of a merchant besides its payments. Merchant 0 is the ledger as a whole.
CREATE TABLE epay_notes (
	merchant BIGINT NOT NULL,
	name     TEXT NOT NULL,
	at       BIGINT NOT NULL,  -- when it was last written
	value    TEXT NOT NULL,
	PRIMARY KEY (merchant, name)
){{clustered}};

-- Nobody knows how long these were down before this migration.
INSERT INTO epay_notes (merchant, name, at, value)
SELECT DISTINCT merchant, 'uptime', 0, '{}' FROM epay_tallies WHERE kind = 'status';

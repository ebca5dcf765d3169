-- From this format on, a failed attempt has a kind, and problem holds only its detail.
-- An older row has no kind, and a whole English sentence in problem.
ALTER TABLE epay_attempts ADD COLUMN kind TEXT NOT NULL DEFAULT '';

-- name: terms_before
-- The last entry before $2 that gave the whole of the order that is filed under $1.
WITH found AS MATERIALIZED (SELECT * FROM log WHERE subjects && $1::text[] AND kind = 'input' AND outcome = 'applied')
SELECT * FROM found WHERE entry < $2 AND body::text LIKE '%"delivery_date"%' ORDER BY entry DESC LIMIT 1;

-- The supplier with the most revenue in a quarter.
WITH earned AS (
  SELECT l_suppkey, sum(l_extendedprice * (1 - l_discount)) AS revenue
  FROM lineitem
  WHERE l_shipdate >= '1996-01-01' AND l_shipdate < '1996-04-01'
  GROUP BY 1)
SELECT s_suppkey, s_name, s_address, s_phone, revenue
FROM earned
JOIN supplier ON s_suppkey = l_suppkey
WHERE revenue = (SELECT max(revenue) FROM earned)
ORDER BY 1;

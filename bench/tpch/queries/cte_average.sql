-- Customers who spent a fifth more with a clerk in a year than that clerk's customers on average.
-- This is the shape of TPC-DS Q1.
WITH spent AS MATERIALIZED (
  SELECT o_custkey, o_clerk, sum(o_totalprice) AS total
  FROM orders
  WHERE o_orderdate >= '1995-01-01' AND o_orderdate < '1996-01-01'
  GROUP BY 1, 2)
SELECT count(*) AS customers, sum(total) AS total
FROM spent AS s
WHERE total > (SELECT 1.2 * avg(total) FROM spent WHERE o_clerk = s.o_clerk);

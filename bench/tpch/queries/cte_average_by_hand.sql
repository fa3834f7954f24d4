WITH spent AS MATERIALIZED (
  SELECT o_custkey, o_clerk, sum(o_totalprice) AS total
  FROM orders
  WHERE o_orderdate >= '1995-01-01' AND o_orderdate < '1996-01-01'
  GROUP BY 1, 2)
SELECT count(*) AS customers, sum(total) AS total
FROM spent
JOIN (SELECT o_clerk, 1.2 * avg(total) AS large FROM spent GROUP BY 1) AS clerks USING (o_clerk)
WHERE total > large;

-- A quarter's orders that had a late line, by priority.
SELECT o_orderpriority, count(*) AS orders
FROM orders
WHERE o_orderdate >= '1993-07-01' AND o_orderdate < '1993-10-01'
  AND EXISTS (SELECT FROM lineitem WHERE l_orderkey = o_orderkey AND l_receiptdate > l_commitdate)
GROUP BY 1
ORDER BY 1;

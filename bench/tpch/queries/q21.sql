-- Saudi suppliers who alone were late on a finished order that had several suppliers.
SELECT s_name, count(*) AS delays
FROM supplier
JOIN nation ON n_nationkey = s_nationkey
JOIN lineitem AS late ON late.l_suppkey = s_suppkey AND late.l_receiptdate > late.l_commitdate
JOIN orders ON o_orderkey = late.l_orderkey
WHERE n_name = 'SAUDI ARABIA' AND o_orderstatus = 'F'
  AND EXISTS (SELECT FROM lineitem
              WHERE l_orderkey = late.l_orderkey AND l_suppkey <> late.l_suppkey)
  AND NOT EXISTS (SELECT FROM lineitem
                  WHERE l_orderkey = late.l_orderkey AND l_suppkey <> late.l_suppkey
                    AND l_receiptdate > l_commitdate)
GROUP BY 1
ORDER BY 2 DESC, 1
LIMIT 100;

-- The parts that make up a large share of the stock in Germany. The share shrinks with the scale.
SELECT ps_partkey, sum(ps_supplycost * ps_availqty) AS stock
FROM partsupp
JOIN supplier ON s_suppkey = ps_suppkey
JOIN nation ON n_nationkey = s_nationkey
WHERE n_name = 'GERMANY'
GROUP BY 1
HAVING sum(ps_supplycost * ps_availqty) > (SELECT sum(ps_supplycost * ps_availqty)
                                           FROM partsupp
                                           JOIN supplier ON s_suppkey = ps_suppkey
                                           JOIN nation ON n_nationkey = s_nationkey
                                           WHERE n_name = 'GERMANY')
                                          / (SELECT max(s_suppkey) FROM supplier)
ORDER BY 2 DESC, 1;

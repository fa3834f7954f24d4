SELECT s_name, s_address
FROM supplier
JOIN nation ON n_nationkey = s_nationkey
WHERE n_name = 'CANADA'
  AND s_suppkey IN (
    SELECT ps_suppkey
    FROM partsupp
    JOIN (SELECT l_partkey, l_suppkey, 0.5 * sum(l_quantity) AS half
          FROM lineitem
          WHERE l_shipdate >= '1994-01-01' AND l_shipdate < '1995-01-01'
            AND l_partkey IN (SELECT p_partkey FROM part WHERE p_name LIKE 'forest%')
          GROUP BY 1, 2) AS shipped ON l_partkey = ps_partkey AND l_suppkey = ps_suppkey
    WHERE ps_availqty > half)
ORDER BY 1;

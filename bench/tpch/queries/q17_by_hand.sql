-- Averages only the parts that are asked for, which is the faster of the usual rewrites.
WITH wanted AS (SELECT p_partkey FROM part WHERE p_brand = 'Brand#23' AND p_container = 'MED BOX')
SELECT sum(l_extendedprice) / 7.0 AS yearly
FROM lineitem
JOIN (SELECT p_partkey, 0.2 * avg(l_quantity) AS small
      FROM lineitem JOIN wanted ON p_partkey = l_partkey
      GROUP BY 1) AS limits ON p_partkey = l_partkey
WHERE l_quantity < small;

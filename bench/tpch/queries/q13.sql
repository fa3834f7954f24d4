-- How many customers placed how many ordinary orders.
SELECT placed, count(*) AS customers
FROM (SELECT count(o_orderkey) AS placed
      FROM customer
      LEFT JOIN orders ON o_custkey = c_custkey AND o_comment NOT LIKE '%special%requests%'
      GROUP BY c_custkey) AS per_customer
GROUP BY 1
ORDER BY 2 DESC, 1 DESC;

-- Well-funded customers in seven countries who have never ordered.
SELECT left(c_phone, 2) AS country, count(*) AS customers, sum(c_acctbal) AS balance
FROM customer
WHERE left(c_phone, 2) IN ('13', '17', '18', '23', '29', '30', '31')
  AND c_acctbal > (SELECT avg(c_acctbal)
                   FROM customer
                   WHERE c_acctbal > 0
                     AND left(c_phone, 2) IN ('13', '17', '18', '23', '29', '30', '31'))
  AND NOT EXISTS (SELECT FROM orders WHERE o_custkey = c_custkey)
GROUP BY 1
ORDER BY 1;

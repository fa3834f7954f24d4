SELECT count(*) AS customers, sum(c_acctbal) AS balance
FROM customer
JOIN (SELECT c_nationkey, avg(c_acctbal) AS mean FROM customer GROUP BY 1) AS nations
  USING (c_nationkey)
WHERE c_acctbal > mean;

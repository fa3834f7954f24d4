-- Customers who are richer than their nation's average.
SELECT count(*) AS customers, sum(c_acctbal) AS balance
FROM customer AS c
WHERE c_acctbal > (SELECT avg(c_acctbal) FROM customer WHERE c_nationkey = c.c_nationkey);

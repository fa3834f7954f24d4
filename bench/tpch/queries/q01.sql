-- Pricing summary of the lines shipped up to a date.
SELECT l_returnflag, l_linestatus, sum(l_quantity) AS quantity, sum(l_extendedprice) AS list_price,
       sum(l_extendedprice * (1 - l_discount)) AS discounted,
       sum(l_extendedprice * (1 - l_discount) * (1 + l_tax)) AS charged,
       avg(l_quantity) AS mean_quantity, avg(l_extendedprice) AS mean_price,
       avg(l_discount) AS mean_discount, count(*) AS lines
FROM lineitem
WHERE l_shipdate <= date '1998-12-01' - 90
GROUP BY 1, 2
ORDER BY 1, 2;

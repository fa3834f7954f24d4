-- Creates and fills the eight tables of TPC-H, with their primary keys:
--
--   psql -v scale=0.1 -f bench/tpch/generate.sql
--
-- Sizes, key relationships and value distributions follow the TPC-H specification. The rows are
-- not those of its reference generator, so figures measured on them are not TPC-H results. Every
-- value is a hash of its row's number: a scale always gives the same data.

\set ON_ERROR_STOP on
\if :{?scale}
\else
  \set scale 1
\endif

BEGIN;
SET LOCAL statement_timeout = 0;
SET LOCAL maintenance_work_mem = '512MB';

SELECT greatest(4, 10000 * scale)::int AS suppliers, greatest(1, 200000 * scale)::int AS parts,
       greatest(3, 150000 * scale)::int AS customers, greatest(1, 1500000 * scale)::int AS orders,
       greatest(1, 1000 * scale)::int AS clerks
FROM CAST(:'scale' AS numeric) AS scale \gset

-- Uniform from low to high. Each stream is independent of the others.
CREATE FUNCTION pg_temp.pick(n bigint, stream int, low int, high int) RETURNS int IMMUTABLE
RETURN low + ((hashint8extended(n, stream) & 9223372036854775807) % (high - low + 1))::int;

CREATE FUNCTION pg_temp.one_of(n bigint, stream int, words text[]) RETURNS text IMMUTABLE
RETURN words[pg_temp.pick(n, stream, 1, cardinality(words))];

CREATE FUNCTION pg_temp.amount(n bigint, stream int, low int, high int) RETURNS numeric IMMUTABLE
RETURN pg_temp.pick(n, stream, low, high) * 0.01;

SELECT string_agg(pg_temp.one_of(n, 0, '{crate, pallet, freight, invoice, harbour, ledger, parcel,
         manifest, route, depot, arrives, waits, ships, clears, returns, settles, early, late,
         sealed, heavy, fragile, quietly, promptly, beside, after, under, the, a}'), ' ') AS words
FROM generate_series(1, 2000) AS n \gset

-- Cut from bytea, where finding an offset takes constant time.
CREATE FUNCTION pg_temp.prose(n bigint, stream int, shortest int, longest int) RETURNS text IMMUTABLE
RETURN encode(substr(:'words'::bytea, pg_temp.pick(n, stream, 1, 10000),
                     pg_temp.pick(n, -stream, shortest, longest)), 'escape');

CREATE FUNCTION pg_temp.phone(n bigint, stream int, nation int) RETURNS text IMMUTABLE
RETURN (nation + 10)::text || '-' || pg_temp.pick(n, stream, 100, 999)::text || '-'
       || pg_temp.pick(n, stream + 1, 100, 999)::text || '-'
       || pg_temp.pick(n, stream + 2, 1000, 9999)::text;

CREATE FUNCTION pg_temp.price_in_cents(part int) RETURNS int IMMUTABLE
RETURN 90000 + part / 10 % 20001 + 100 * (part % 1000);

-- A part's four suppliers. The stride stays under a third of the table, so they are distinct.
CREATE FUNCTION pg_temp.supplier_of(part int, i int) RETURNS int IMMUTABLE
RETURN (part + i * (:suppliers / 4 + (part - 1) / :suppliers % greatest(1, :suppliers / 12)))
       % :suppliers + 1;

CREATE FUNCTION pg_temp.order_date(orderkey int) RETURNS date IMMUTABLE
RETURN date '1992-01-01' + pg_temp.pick(orderkey, 1, 0, date '1998-08-02' - date '1992-01-01');

CREATE TABLE region (r_regionkey int NOT NULL, r_name char(25), r_comment varchar(152));
INSERT INTO region
SELECT n - 1, name, pg_temp.prose(n, 10, 31, 115)
FROM unnest('{AFRICA, AMERICA, ASIA, EUROPE, MIDDLE EAST}'::text[]) WITH ORDINALITY AS r(name, n);

CREATE TABLE nation (
  n_nationkey int NOT NULL, n_name char(25), n_regionkey int NOT NULL, n_comment varchar(152));
INSERT INTO nation
SELECT n - 1, name, region, pg_temp.prose(n, 11, 31, 114)
FROM unnest('{ALGERIA, ARGENTINA, BRAZIL, CANADA, EGYPT, ETHIOPIA, FRANCE, GERMANY, INDIA,
              INDONESIA, IRAN, IRAQ, JAPAN, JORDAN, KENYA, MOROCCO, MOZAMBIQUE, PERU, CHINA,
              ROMANIA, SAUDI ARABIA, VIETNAM, RUSSIA, UNITED KINGDOM, UNITED STATES}'::text[],
            '{0, 1, 1, 1, 4, 0, 3, 3, 2, 2, 4, 4, 2, 4, 0, 0, 0, 1, 2, 3, 4, 2, 3, 3, 1}'::int[])
     WITH ORDINALITY AS t(name, region, n);

CREATE TABLE supplier (
  s_suppkey int NOT NULL, s_name char(25), s_address varchar(40), s_nationkey int NOT NULL,
  s_phone char(15), s_acctbal numeric(15, 2), s_comment varchar(101));
INSERT INTO supplier
SELECT n, 'Supplier#' || lpad(n::text, 9, '0'), pg_temp.prose(n, 21, 10, 40), nation,
       pg_temp.phone(n, 22, nation), pg_temp.amount(n, 25, -99999, 999999),
       CASE pg_temp.pick(n, 26, 1, 2000)
         WHEN 1 THEN 'Customer ' || pg_temp.prose(n, 27, 5, 60) || ' Complaints'
         ELSE pg_temp.prose(n, 27, 25, 100)
       END
FROM generate_series(1, :suppliers) AS n, pg_temp.pick(n, 20, 0, 24) AS nation;

SELECT '{amber, apricot, aqua, ash, auburn, azure, beige, berry, black, blue, brass, brick, bronze,
  brown, buff, canary, caramel, carmine, cedar, cerise, charcoal, cherry, chestnut, cinnamon,
  claret, clay, cobalt, cocoa, copper, coral, cream, crimson, cyan, denim, ebony, ecru, emerald,
  fawn, fern, flax, forest, fuchsia, garnet, ginger, gold, granite, green, grey, hazel, heather,
  honey, indigo, ivory, jade, jet, khaki, lemon, lilac, lime, magenta, mahogany, maroon, mauve,
  mint, moss, mustard, navy, ochre, olive, onyx, orange, peach, pearl, pewter, pink, plum, purple,
  red, rose, ruby, rust, saffron, sage, sand, scarlet, sepia, silver, slate, teal, violet, white,
  yellow}' AS colours \gset

CREATE TABLE part (
  p_partkey int NOT NULL, p_name varchar(55), p_mfgr char(25), p_brand char(10), p_type varchar(25),
  p_size int, p_container char(10), p_retailprice numeric(15, 2), p_comment varchar(23));
INSERT INTO part
SELECT n,
       concat_ws(' ', pg_temp.one_of(n, 30, :'colours'), pg_temp.one_of(n, 31, :'colours'),
                 pg_temp.one_of(n, 32, :'colours'), pg_temp.one_of(n, 33, :'colours'),
                 pg_temp.one_of(n, 34, :'colours')),
       'Manufacturer#' || pg_temp.pick(n, 35, 1, 5),
       'Brand#' || pg_temp.pick(n, 35, 1, 5) || pg_temp.pick(n, 36, 1, 5),
       concat_ws(' ', pg_temp.one_of(n, 37, '{STANDARD, SMALL, MEDIUM, LARGE, ECONOMY, PROMO}'),
                 pg_temp.one_of(n, 38, '{ANODIZED, BURNISHED, PLATED, POLISHED, BRUSHED}'),
                 pg_temp.one_of(n, 39, '{TIN, NICKEL, BRASS, STEEL, COPPER}')),
       pg_temp.pick(n, 40, 1, 50),
       concat_ws(' ', pg_temp.one_of(n, 41, '{SM, LG, MED, JUMBO, WRAP}'),
                 pg_temp.one_of(n, 42, '{CASE, BOX, BAG, JAR, PKG, PACK, CAN, DRUM}')),
       pg_temp.price_in_cents(n) * 0.01, pg_temp.prose(n, 43, 5, 22)
FROM generate_series(1, :parts) AS n;

CREATE TABLE partsupp (
  ps_partkey int NOT NULL, ps_suppkey int NOT NULL, ps_availqty int, ps_supplycost numeric(15, 2),
  ps_comment varchar(199));
INSERT INTO partsupp
SELECT n / 4, pg_temp.supplier_of(n / 4, n % 4), pg_temp.pick(n, 50, 1, 9999),
       pg_temp.amount(n, 51, 100, 100000), pg_temp.prose(n, 52, 49, 198)
FROM (SELECT generate_series(4, 4 * :parts + 3)) AS t(n);

CREATE TABLE customer (
  c_custkey int NOT NULL, c_name varchar(25), c_address varchar(40), c_nationkey int NOT NULL,
  c_phone char(15), c_acctbal numeric(15, 2), c_mktsegment char(10), c_comment varchar(117));
INSERT INTO customer
SELECT n, 'Customer#' || lpad(n::text, 9, '0'), pg_temp.prose(n, 61, 10, 40), nation,
       pg_temp.phone(n, 62, nation), pg_temp.amount(n, 65, -99999, 999999),
       pg_temp.one_of(n, 66, '{AUTOMOBILE, BUILDING, FURNITURE, MACHINERY, HOUSEHOLD}'),
       pg_temp.prose(n, 67, 29, 116)
FROM generate_series(1, :customers) AS n, pg_temp.pick(n, 60, 0, 24) AS nation;

-- Order keys are sparse: 8 of every 32 are used. OFFSET 0 has each level computed once.
CREATE TABLE lineitem (
  l_orderkey int NOT NULL, l_partkey int NOT NULL, l_suppkey int NOT NULL,
  l_linenumber int NOT NULL, l_quantity numeric(15, 2), l_extendedprice numeric(15, 2),
  l_discount numeric(15, 2), l_tax numeric(15, 2), l_returnflag char(1), l_linestatus char(1),
  l_shipdate date, l_commitdate date, l_receiptdate date, l_shipinstruct char(25),
  l_shipmode char(10), l_comment varchar(44));
INSERT INTO lineitem
SELECT orderkey, part, pg_temp.supplier_of(part, pg_temp.pick(n, 73, 0, 3)), line, quantity,
       quantity * pg_temp.price_in_cents(part) * 0.01,
       pg_temp.amount(n, 74, 0, 10), pg_temp.amount(n, 75, 0, 8),
       CASE WHEN shipped + transit > date '1995-06-17' THEN 'N'
            WHEN pg_temp.pick(n, 76, 0, 1) = 0 THEN 'R' ELSE 'A' END,
       CASE WHEN shipped > date '1995-06-17' THEN 'O' ELSE 'F' END,
       shipped, ordered + pg_temp.pick(n, 77, 30, 90), shipped + transit,
       pg_temp.one_of(n, 78, '{DELIVER IN PERSON, COLLECT COD, NONE, TAKE BACK RETURN}'),
       pg_temp.one_of(n, 79, '{REG AIR, AIR, RAIL, SHIP, TRUCK, MAIL, FOB}'),
       pg_temp.prose(n, 80, 10, 43)
FROM (SELECT *, pg_temp.pick(n, 70, 1, :parts) AS part, pg_temp.pick(n, 71, 1, 50) AS quantity,
             ordered + pg_temp.pick(n, 72, 1, 121) AS shipped, pg_temp.pick(n, 81, 1, 30) AS transit
      FROM (SELECT *, orderkey * 8::bigint + line AS n
            FROM (SELECT orderkey, pg_temp.order_date(orderkey) AS ordered,
                         generate_series(1, pg_temp.pick(orderkey, 2, 1, 7)) AS line
                  FROM (SELECT i / 8 * 32 + i % 8 + 1 AS orderkey
                        FROM (SELECT generate_series(0, :orders - 1)) AS t(i)) AS keys) AS lines)
           AS numbered
      OFFSET 0) AS drawn;
ALTER TABLE lineitem ADD PRIMARY KEY (l_orderkey, l_linenumber);

-- A third of the customers, those whose key divides by 3, never order.
CREATE TABLE orders (
  o_orderkey int NOT NULL, o_custkey int NOT NULL, o_orderstatus char(1),
  o_totalprice numeric(15, 2), o_orderdate date, o_orderpriority char(15), o_clerk char(15),
  o_shippriority int, o_comment varchar(79));
SET LOCAL enable_hashagg = off;
SET LOCAL enable_sort = off;
SET LOCAL jit = off;
INSERT INTO orders
SELECT n, pg_temp.pick(n, 3, 0, :customers / 3 - 1) * 3 + pg_temp.pick(n, 4, 1, 2), status, total,
       pg_temp.order_date(n),
       pg_temp.one_of(n, 5, '{1-URGENT, 2-HIGH, 3-MEDIUM, 4-NOT SPECIFIED, 5-LOW}'),
       'Clerk#' || lpad(pg_temp.pick(n, 6, 1, :clerks)::text, 9, '0'), 0,
       CASE pg_temp.pick(n, 7, 1, 100)
         WHEN 1 THEN 'special ' || pg_temp.prose(n, 8, 5, 55) || ' requests'
         ELSE pg_temp.prose(n, 8, 19, 78)
       END
FROM (SELECT l_orderkey AS n, sum(l_extendedprice * (1 + l_tax) * (1 - l_discount)) AS total,
             CASE WHEN max(l_shipdate) <= date '1995-06-17' THEN 'F'
                  WHEN min(l_shipdate) > date '1995-06-17' THEN 'O' ELSE 'P' END AS status
      FROM lineitem GROUP BY 1 ORDER BY 1) AS totals;

ALTER TABLE region ADD PRIMARY KEY (r_regionkey);
ALTER TABLE nation ADD PRIMARY KEY (n_nationkey);
ALTER TABLE supplier ADD PRIMARY KEY (s_suppkey);
ALTER TABLE part ADD PRIMARY KEY (p_partkey);
ALTER TABLE partsupp ADD PRIMARY KEY (ps_partkey, ps_suppkey);
ALTER TABLE customer ADD PRIMARY KEY (c_custkey);
ALTER TABLE orders ADD PRIMARY KEY (o_orderkey);
COMMIT;

DISCARD TEMP;
VACUUM (FREEZE, ANALYZE) region, nation, supplier, part, partsupp, customer, orders, lineitem;

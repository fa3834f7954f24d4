"""Random writes, DDL and settings. Any of them may fail, which is part of the test."""
from __future__ import annotations

from random import Random

from schema import (DAYS, ROLES, UNTENDED, Schema, Table, create_index, day, insert, policy,
                    view_body)
from script import Sql, Text

SWITCHES = ("ptrc.partial_result_cache_enabled", "ptrc.partial_result_cache_one_pass",
            "ptrc.result_cache_enabled", "ptrc.subresult_cache_enabled",
            "ptrc.partition_cache_enabled")

FORCED_ON = {
    **{switch: "on" for switch in SWITCHES},
    "ptrc.partial_result_cache_cost_threshold": "0",
    "ptrc.partial_result_cache_low_hit_rate": "0",
    "ptrc.min_execution_time": "0",
}

BUDGETS = {
    "ptrc.partial_result_cache_max_mem_size": ("0", "600", "2048", "4500", "6000", "9000", "14000",
                                               "20000", "70000", "67108864"),
    "ptrc.result_cache_max_bytes": ("1kB", "16kB", "1MB"),
    "ptrc.subresult_cache_max_bytes": ("1kB", "16kB", "32MB", "32MB"),
}

MOSTLY_ON = ("on", "on", "on", "off")
CACHE_SETTINGS = {
    **{switch: MOSTLY_ON for switch in SWITCHES},
    "ptrc.partial_result_cache_enabled": ("on",) * 7 + ("off",),
    # A hit on the whole result hides the other caches.
    "ptrc.result_cache_enabled": ("on", "off"),
    **BUDGETS,
    "ptrc.partial_result_cache_check_frequency": ("0", "1", "7", "200"),
    "ptrc.partial_result_cache_low_hit_rate": ("0", "0", "0", "0", "0", "20"),
    "ptrc.partial_result_cache_high_hit_rate": ("21", "21", "70", "100"),
    "ptrc.partition_cache_last_version_interval": ("0", "1h", "1h"),
    "ptrc.min_execution_time": ("0", "0", "0", "0", "1ms"),
    "ptrc.trust_immutable_functions": ("on", "off"),
}

SERVER_SETTINGS = {
    **{f"enable_{method}": MOSTLY_ON
       for method in ("hashjoin", "mergejoin", "nestloop", "memoize", "material", "hashagg",
                      "seqscan", "indexscan", "bitmapscan", "partition_pruning")},
    "enable_partitionwise_aggregate": ("on", "off"),
    "enable_partitionwise_join": ("on", "off"),
    "plan_cache_mode": ("auto", "force_generic_plan", "force_generic_plan", "force_custom_plan"),
    "work_mem": ("64kB", "4MB"),
    "parallel_leader_participation": MOSTLY_ON,
    "TimeZone": ("UTC", "UTC", "Asia/Kathmandu", "America/Los_Angeles"),
    "DateStyle": ("ISO", "ISO", "German"),
    "IntervalStyle": ("postgres", "iso_8601"),
    "extra_float_digits": ("1", "-14"),
    "bytea_output": ("hex", "escape"),
    "app.tenant": ("1", "2"),
    "role": ("none", "none", *ROLES),
}

PARALLEL = ("SET max_parallel_workers_per_gather = 2; SET parallel_setup_cost = 0;"
            " SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0")
SERIAL = "SET max_parallel_workers_per_gather = 0"
COMPILED = "SET jit = on; SET jit_above_cost = 0"
INTERPRETED = "SET jit = off"


def setting(random: Random, choices: dict[str, tuple[str, ...]], name: str = "") -> str:
    name = name or random.choice(list(choices))
    return f"SET {name} = '{random.choice(choices[name])}'"


def write(random: Random, table: Table) -> Text:
    name = table.name
    if table.partitions and random.random() < 0.3:
        name = random.choice(list(table.partitions))
    n = random.randrange(9)
    rows = f"id % {random.choice((9, 9, 50))} = {n}"
    update = f"UPDATE {name} SET j = {random.randrange(9)} WHERE {rows}"
    return random.choice((
        insert(random, table, random.randrange(2000), random.choice((1, 4))),
        update,
        f"UPDATE {name} SET k = (k + 1) % 9 WHERE {rows}",
        f"UPDATE {name} SET d = {day(random.randrange(DAYS))} WHERE {rows}",
        f"DELETE FROM {name} WHERE {rows} AND k = {random.randrange(5)}",
        f"WITH gone AS (DELETE FROM {name} WHERE id = {n} RETURNING 1) SELECT count(*) FROM gone",
        f"MERGE INTO {name} t USING (VALUES ({n}), ({n + 20})) v (id) ON t.id = v.id WHEN MATCHED"
        f" THEN UPDATE SET j = {n} WHEN NOT MATCHED THEN INSERT (id, k, j) VALUES (v.id, 1, 1)",
        f"DO $$BEGIN {update}; EXCEPTION WHEN division_by_zero THEN END$$",
        f"DO $$BEGIN {update}; PERFORM 1 / 0; EXCEPTION WHEN division_by_zero THEN END$$",
        f"SET track_counts = off; {update}; RESET track_counts",
    ))


def partition_change(random: Random, table: Table) -> Text:
    name, bounds = random.choice(list(table.partitions.items()))
    detach = f"ALTER TABLE {table.name} DETACH PARTITION {name}"
    attach = f"ALTER TABLE {table.name} ATTACH PARTITION {name} {bounds}"
    create = f"CREATE TABLE {name} PARTITION OF {table.name} {bounds} {UNTENDED}"
    return random.choice((detach, attach, attach, create, f"TRUNCATE {name}",
                          f"DROP TABLE {name}", f"DROP TABLE {name}; {create}",
                          f"{detach}; UPDATE {name} SET id = id + 1; {attach}"))


def ddl(random: Random, schema: Schema, table: Table) -> Text:
    if table.partitions and random.random() < 0.6:
        return partition_change(random, table)
    alter = f"ALTER TABLE {table.name}"
    n = random.randrange(2, 6)
    role = random.choice(ROLES)
    return random.choice((
        Sql(f"TRUNCATE {table.name}; ", insert(random, table, 1, table.rows)),
        f"{alter} ALTER id TYPE int USING id + 1",
        f"{alter} RENAME id TO swap; {alter} RENAME k TO id; {alter} RENAME swap TO k"
        if table.rows < 50 else f"ANALYZE {table.name}",
        f"{alter} DROP s; {alter} ADD s text DEFAULT 'v{n}'",
        f"{alter} {random.choice(('ENABLE', 'DISABLE'))} ROW LEVEL SECURITY",
        f"ALTER POLICY p ON {table.name} USING ({policy(random)})",
        f"REVOKE SELECT ON {table.name} FROM {role}",
        f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}",
        f"GRANT SELECT (id, k, j) ON {table.name} TO {role}",
        f"ALTER ROLE {role} {random.choice(('BYPASSRLS', 'NOBYPASSRLS'))}",
        random.choice((f"GRANT {ROLES[0]} TO {ROLES[1]}", f"REVOKE {ROLES[0]} FROM {ROLES[1]}")),
        random.choice(("GRANT EXECUTE ON FUNCTION fold TO PUBLIC",
                       "REVOKE EXECUTE ON FUNCTION fold FROM PUBLIC")),
        Sql("CREATE OR REPLACE VIEW v AS ", view_body(random, schema.tables[1])),
        "REFRESH MATERIALIZED VIEW m",
        "CREATE OR REPLACE FUNCTION shift(int) RETURNS int IMMUTABLE PARALLEL SAFE LANGUAGE sql"
        f" AS 'SELECT $1 + {n}'",
        "CREATE OR REPLACE FUNCTION fold(int) RETURNS int IMMUTABLE PARALLEL SAFE"
        f" LANGUAGE plpgsql AS 'BEGIN RETURN $1 % {n}; END'",
        "ALTER TYPE mood RENAME VALUE 'low' TO 'swap'; ALTER TYPE mood RENAME VALUE 'high' TO"
        " 'low'; ALTER TYPE mood RENAME VALUE 'swap' TO 'high'",
        create_index(random, table),
        f"{random.choice(('VACUUM', 'VACUUM FULL', 'ANALYZE'))} {table.name}",
        f"SELECT ptrc.invalidate('{table.name}')",
    ))

"""Prints the seconds that DuckDB takes for one of the queries below, on every core.

Given a second path, the query writes the file there in another form instead.
"""

import sys
import time

import duckdb

# The sums are made, and not listed. That is the least that an exact release could cost.
QUERIES = {
    "edges": """
        SELECT count(*), max(total)
        FROM (SELECT source, target, sum(weight) AS total FROM '{0}' GROUP BY source, target)
    """,
    "tables": """
        SELECT count(*), max(total), max(mean)
        FROM (
            SELECT sum(weight) AS total, avg(least(greatest(minutes, 0), 600)) AS mean
            FROM '{0}'
            GROUP BY date_trunc('month', make_timestamp(time * 1000000)), source, target, mode
        )
    """,
    "parquet": "COPY (FROM '{0}') TO '{1}'",
    "plain-parquet": "COPY (FROM '{0}') TO '{1}' (DICTIONARY_SIZE_LIMIT 0)",
    "quoted": "COPY (FROM '{0}') TO '{1}' (FORCE_QUOTE *)",
    "detailed": """
        COPY (
            SELECT
                *,
                ['charter', 'regional', 'scheduled'][(hash(time, source) % 3)::int + 1] AS mode,
                30 + hash(time, target) % 400 AS minutes
            FROM '{0}'
        ) TO '{1}'
    """,
}


def main(query: str, *paths: str) -> None:
    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")

    started = time.perf_counter()
    connection.execute(QUERIES[query].format(*paths)).fetchall()
    print(time.perf_counter() - started)


if __name__ == "__main__":
    main(*sys.argv[1:])

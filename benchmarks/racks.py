"""Fifty simulated racks write into one PostgreSQL store at once: ./run python benchmarks/racks.py

Each rack is a process that writes nights of 200 measurements and 60 tests as fast as it can, committing
each row. The server is a throwaway on loopback with its default settings, fsync included. The peer is the
same number of bare one-row INSERTs through psycopg, from as many processes.
"""

import argparse
import multiprocessing
import runpy
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import psutil
import psycopg

from benchmarks.report import night, save_tests
from harness.formats.terminal_text import spell_out_missing_symbols
from harness.results.run import Run
from harness.results.store import open_store
from reports.html import write_report

ROWS = 262  # in a night
Job = Callable[[str, int, int], list[float]]


def rack(url: str, number: int, nights: int) -> list[float]:
    """How long each measurement took to commit."""
    random, waits = np.random.default_rng(number), []
    with open_store(Path(), url) as store:
        for index in range(nights):
            started = datetime(2026, 1, 1, 2, tzinfo=UTC) + timedelta(days=index)
            store.save_run(
                run := Run(id=f"{number}-{index}", started=started, bench=f"rack-{number}", simulated=True)
            )
            for measurement in night(run, index, 200, random):
                before = time.perf_counter()
                store.add(measurement)
                waits.append(time.perf_counter() - before)
            save_tests(store, run, 60)
            store.save_run(replace(run, status="complete"))
    return waits


def bare(url: str, number: int, nights: int) -> list[float]:
    waits = []
    with psycopg.connect(url, autocommit=True) as connection:
        for _ in range(nights * ROWS):
            before = time.perf_counter()
            connection.execute("INSERT INTO bare VALUES (%s, %s)", (number, before))
            waits.append(time.perf_counter() - before)
    return waits


def race(name: str, job: Job, url: str, server: psutil.Process, racks: int, nights: int) -> None:
    def server_cpu_s() -> float:
        time.sleep(1)  # until the connections' processes have ended and been counted
        return sum(sum(process.cpu_times()[:4]) for process in (server, *server.children()))

    cpu_s, started = server_cpu_s(), time.perf_counter()
    with ProcessPoolExecutor(racks, multiprocessing.get_context("fork")) as pool:
        waits = np.concatenate(list(pool.map(job, [url] * racks, range(racks), [nights] * racks)))
    wall_s, rows = time.perf_counter() - started, racks * nights * ROWS
    median, slow = 1000 * np.quantile(waits, [0.5, 0.99])
    print(
        f"{name:10} {rows / wall_s:6.0f} rows/s; a commit takes {median:.1f} ms (99 %: {slow:.0f} ms) "
        f"and {1e6 * (server_cpu_s() - cpu_s) / rows:.0f} µs of the server's CPU"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--racks", type=int, default=50)
    parser.add_argument("--nights", type=int, default=10)
    racks, nights = vars(parser.parse_args()).values()
    postgres = runpy.run_path(str(Path(__file__).parent.parent / "tests" / "postgres.py"))
    with postgres["serve"](postgres["find_programs"]()) as server, tempfile.TemporaryDirectory() as folder:
        url, peer_url, process = (
            server.new_database(),
            server.new_database(),
            psutil.Process(server.process.pid),
        )
        with psycopg.connect(peer_url) as connection:
            connection.execute("CREATE TABLE bare (rack integer, value double precision)")
        open_store(Path(), url).close()
        race("Radiorack", rack, url, process, racks, nights)
        race("bare", bare, peer_url, process, racks, nights)
        with psycopg.connect(url) as connection:
            [(stored,)] = connection.execute("SELECT count(*) FROM measurements")
            [(size,)] = connection.execute(
                "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables"
            )
        print(
            f"stored {stored} of {racks * nights * 200} measurements, {size / racks / nights / 1000:.0f} kB a night"
        )
        with open_store(Path(), url) as store:
            for title, bench in (("all racks", None), ("one rack", "rack-0")):
                report, started = Path(folder) / "report.html", time.process_time()
                write_report(store, Path(folder), report, bench=bench)
                spent_s = time.process_time() - started
                print(f"report of {title}: {report.stat().st_size / 1e6:.1f} MB in {spent_s:.1f} s of CPU")


if __name__ == "__main__":
    spell_out_missing_symbols()
    main()

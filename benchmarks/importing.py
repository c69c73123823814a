"""Importing a large CSV table: peak memory and CPU time, beside pandas copying it into SQLite in chunks.

    ./run python benchmarks/importing.py

pandas parses the dates and keeps one row for each run and series. It checks nothing else, converts no unit and
judges no limit. Each import is a process of its own. This needs Linux, for the peak memory.
"""

import os
import random
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

SIZES = (20_000, 200_000)
ROWS_IN_A_RUN = 500
PANDAS = """
import sqlite3, sys, pandas
with sqlite3.connect(sys.argv[2]) as database:
    for part in pandas.read_csv(sys.argv[1], chunksize=10_000, parse_dates=["started"]):
        part.to_sql("rows", database, if_exists="append", index=False)
        database.execute("CREATE UNIQUE INDEX IF NOT EXISTS one ON rows (run, platform, metric, attenuation_db)")
"""


def write_table(path: Path, rows: int) -> None:
    noise = random.Random(1)
    with path.open("w", encoding="utf-8") as file:
        file.write("run,started,platform,metric,value,unit,attenuation_db,limit_high\n")
        for number in range(rows):
            night, step = divmod(number, ROWS_IN_A_RUN)
            day = date(2020, 1, 1) + timedelta(night)
            file.write(f"night-{night},{day},lola,power,{noise.gauss(436, 2):.3f},mW,{step / 10},500\n")


def cost(*arguments: object) -> tuple[float, float]:
    """Peak memory in MB, and CPU time in seconds."""
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss / 1000, usage.ru_utime + usage.ru_stime


def main() -> None:
    print(
        "| Rows | File | Radiorack | pandas | Ratio of memory | Ratio of CPU time |\n|---|---|---|---|---|---|"
    )
    for rows in SIZES:
        with tempfile.TemporaryDirectory() as name:
            write_table(table := Path(name, "table.csv"), rows)
            ours = cost("-m", "harness.cli.main", "import", table, "--results", name)
            theirs = cost("-c", PANDAS, table, Path(name, "pandas.db"))
            both = " | ".join(f"{memory:.0f} MB, {cpu_s:.1f} s" for memory, cpu_s in (ours, theirs))
            ratios = f"{ours[0] / theirs[0]:.2f} | {ours[1] / theirs[1]:.1f}"
            print(f"| {rows:,} | {table.stat().st_size / 1e6:.1f} MB | {both} | {ratios} |")


if __name__ == "__main__":
    main()

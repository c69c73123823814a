"""Weeks of invented runs, to show what the report looks like. No campaign runs: the numbers are drawn at random.

The story: the supply is replaced and two platforms' power steps, which points at the rack; LOLA's latency
creeps toward its limit; the E310 has one odd night; and new firmware costs LOLA 2 dB of sensitivity.
A Bluetooth board is measured in 27 corners each night, and its new firmware fails in one of them. One
afternoon six of its units are measured, of which one is weak. On another, its two firmware images are.
"""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

from harness.errors import InputError
from harness.results import rows, schema
from harness.results.catalogue import installed_metrics
from harness.results.demo import board, links
from harness.results.demo.invented import BENCH, InventedRun
from harness.results.run import Device, Run
from harness.results.store import Store

MIN_NIGHTS = 21
_AFTERNOON = timedelta(hours=12)  # after a night's start


def fill(store: Store, *, nights: int = 42, seed: int = 1, end: datetime | None = None) -> list[Run]:
    """Replaces an earlier demo. A store that holds anything else is refused."""
    if nights < MIN_NIGHTS:
        raise InputError(f"--nights: the demo's story needs at least {MIN_NIGHTS}.")
    now = datetime.now(UTC) - timedelta(hours=3)
    end = end or now.replace(hour=2, minute=0, second=0, microsecond=0)
    with store.database.transaction():
        earlier = store.runs()
        if any(not (run.simulated and run.bench == BENCH and run.id.startswith("demo-")) for run in earlier):
            raise InputError(
                f"{store.name}: this store holds results of its own. Give the demo a new folder."
            )
        store.clear()
        return [_save(store, invented) for invented in _story(nights, end, seed)]


def _story(nights: int, end: datetime, seed: int) -> Iterator[InventedRun]:
    link_noise, board_noise = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    for index in range(nights):
        left = nights - 1 - index
        started = end - timedelta(days=left)
        state = links.LinkState(
            new_firmware=left < 5,
            new_supply=index >= nights * 2 // 5,
            creep=max(2 * index / (nights - 1) - 1, 0.0),
            odd=index == nights * 2 // 3,
        )
        firmware = board.NEW_FIRMWARE if left < 9 else board.OLD_FIRMWARE
        night = InventedRun(f"demo-{started:%Y%m%d}", started, _instruments(state))
        links.measure(night, state, link_noise)
        board.measure_night(night, firmware, board_noise)
        yield night
        if left == 12:
            units = InventedRun(f"{night.id}-units", started + _AFTERNOON, _instruments(state))
            board.measure_units(units, firmware, board_noise)
            yield units
        if left == 3:
            images = InventedRun(f"{night.id}-images", started + _AFTERNOON, _instruments(state))
            board.measure_images(images, board_noise)
            yield images


def _instruments(state: links.LinkState) -> list[Device]:
    serial = "VIRTUAL-2" if state.new_supply else "VIRTUAL-1"
    return [
        Device("instruments.attenuator", "hmc624", "HMC624 VIRTUAL"),
        Device("instruments.supply", "keysight-e36312a", f"Keysight Technologies,E36312A,{serial}"),
        Device("instruments.climate-chamber", "watlow-f4t", "Watlow Electric,F4T,VIRTUAL"),
    ]


def _save(store: Store, invented: InventedRun) -> Run:
    recorded = {m.metric for m in invented.measurements}
    run = invented.run([metric for metric in installed_metrics().values() if metric.name in recorded])
    store.save_run(run)
    store.add_all(invented.measurements, invented.tests)
    store.database.put(schema.outcomes, [rows.outcome_row(outcome) for outcome in invented.outcomes()])
    for attachment in invented.attachments:
        store.attach(attachment)
    return run

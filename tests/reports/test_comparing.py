"""The sections "Against conditions" and "Two runs together", in Chromium."""

import json
import re
from datetime import UTC, datetime
from itertools import product
from urllib.parse import urlencode

import numpy as np
import pytest
from scipy import stats

from harness.results.demo import fill
from harness.results.metric import Metric
from harness.results.run import Attachment, Curve, Plot
from harness.results.store import open_store
from reports.html import write_report
from tests.campaign_runs import ROOT
from tests.reports.records import MARKUP, a_measurement, a_run, save

ASSETS = ROOT / "reports" / "assets"
SENSITIVITY = {"campaign": "per", "limit_high": -90.0}
BAD_CORNER = "channel 39, supply 1.8 V, 85 °C"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Its last night is 30 June. The board's firmware changes on the 22nd, and LOLA's on the 26th."""
    results = tmp_path_factory.mktemp("demo")
    with open_store(results) as store:
        fill(store, nights=21, end=datetime(2026, 6, 30, 2, tzinfo=UTC))
        write_report(store, results, results / "report.html")
    return results / "report.html"


def link_of(run, platform, dbm, frequency_hz=5.5e9, *, with_tx_power=True, note=None, **corner):
    about = {"conditions": corner, "details": {"frequency_hz": frequency_hz}, "note": note}
    yield a_measurement(run, platform, "sensitivity_dbm", dbm, "dBm", 0.5, **about)
    if with_tx_power:
        yield a_measurement(run, platform, "tx_power", 10.0, "dBm", 0.1, **about)


def save_links(store):
    for bench, figures in {
        "alike": [("lola", -99, {}), ("e310", -101, {}), ("pluto", -100.7, {})],
        "carriers": [("lola", -99, {}), ("e310", -101, {"frequency_hz": 2.4e9})],
        "unmonitored": [("lola", -104, {"with_tx_power": False}), ("e310", -101, {})],
        "hot": [("lola", -99, {"temperature_c": 85}), ("e310", -101, {})],
        "noted": [
            (name, -99, {"note": f"The pad is not calibrated. Only {name}."}) for name in ("lola", "e310")
        ],
    }.items():
        run = a_run(0, bench)
        save(store, run, [m for name, dbm, more in figures for m in link_of(run, name, dbm, **more)])


def save_awkward_matrices(store):
    def figure(run, dbm, **conditions):
        return a_measurement(
            run, "lola", "sensitivity_dbm", dbm, "dBm", 0.2, conditions=conditions, **SENSITIVITY
        )

    run = a_run(0, "void")
    figures = [
        figure(run, -95 + t / 100 + v, temperature_c=t, supply_v=v) for t, v in product((-40, 25), (1, 2))
    ]
    figures.append(figure(run, -77.77, temperature_c=85, supply_v=1).voided("The chamber left its window."))
    spectrum = a_measurement(run, "lola", "mask_margin", 77.77, "dB", 0.1).voided(
        "The analyser was overloaded."
    )
    save(store, run, figures)
    store.add(spectrum, test="mask")
    plot = Plot(
        title="Spectrum", x_label="x", y_label="y", curves=[Curve("Transmitter", [0, 1], [77.77, 77.77])]
    )
    store.attach(
        Attachment(run=run.id, test="mask", platform="lola", campaign="tx", name="Spectrum", plot=plot)
    )
    run = a_run(-1, "void")
    save(
        store,
        run,
        [figure(run, -95.0, temperature_c=85, supply_v=1), figure(run, -99.0, temperature_c=25, supply_v=1)],
    )

    run = a_run(0, "listed")
    corners = [(-40, 3.6, 0, -96.0), (25, 3.0, 19, -95.0), (85, 1.8, 39, -93.0)]
    save(store, run, [figure(run, dbm, temperature_c=t, supply_v=v, channel=c) for t, v, c, dbm in corners])

    run = a_run(0, "wide")
    save(
        store,
        run,
        [figure(run, -95 + c / 10 + t / 50, channel=c, temperature_c=t) for c in range(40) for t in (0, 70)],
    )

    ripple = Metric("ripple", "V", label=MARKUP, better="lower", headline=True)
    run = a_run(0, "own", metrics=[ripple], nominal={"mine": {"angle_deg": 180, MARKUP: "b"}})
    points = product((0, 90, 180), (MARKUP, "b"))
    about = [
        {"value": 1e-3 * (1 + angle + (side == "b")), "conditions": {"angle_deg": angle, MARKUP: side}}
        for angle, side in points
    ]
    save(store, run, [a_measurement(run, "mine", "ripple", unit="V", half=1e-5, **each) for each in about])

    for night, (firmware, temperatures) in enumerate([("1", (-40, 25)), ("2", (25,)), ("2", (85,))]):
        run = a_run(night, "piecemeal")
        about = {"firmware": firmware, **SENSITIVITY}
        figures = [
            a_measurement(
                run,
                "lola",
                "sensitivity_dbm",
                -80.0 if t < 0 else -95 + t / 100,
                "dBm",
                0.2,
                conditions={"temperature_c": t},
                **about,
            )
            for t in temperatures
        ]
        save(store, run, figures)

    for night, extra_db in enumerate([0.0, 0.1, -0.1, 0.05, 0.0]):  # one unit in each run, as with --serial
        run = a_run(night, "lot")
        weak = {85: 4.0 * (night == 3)}
        figures = [
            figure(run, -96 + extra_db + weak.get(t, 0), serial=f"U{night + 8}", temperature_c=t)
            for t in (-40, 0, 25, 50, 85)
        ]
        save(store, run, figures)


def save_flashed(store):
    """A matrix of long ago. Then one run of two images, in which the second is 3 dB worse in every corner."""
    run = a_run(-200, "flashed")
    old = {"half": 0.1, "limit_high": 20.0}
    figures = [
        a_measurement(run, "lola", "carrier_offset", t / 2, "ppm", conditions={"temperature_c": t}, **old)
        for t in (25, 85)
    ]
    save(store, run, figures)
    images = {"build/z/app.bin": ("9", 0), "build/a/app.bin": ("10", 3)}
    run = a_run(0, "flashed", varied={"image": list(images)})
    store.save_run(run)
    for (image, (firmware, loss_db)), channel in product(images.items(), range(5)):
        about = {"conditions": {"image": image, "channel": channel}, "firmware": firmware}
        dbm, test = -96 + loss_db * (1 + channel / 30), f"{image} {channel}"
        store.add(a_measurement(run, "lola", "sensitivity_dbm", dbm, "dBm", 0.2, **about, **SENSITIVITY))
        store.add(a_measurement(run, "lola", "tx_power", 10.0, "dBm", 0.1, **about), test=test)
        pulses = Curve("Current", list(range(400)), [(n % 2) * (5 + loss_db) for n in range(400)])
        plot = Plot(title="Current", x_label="x", y_label="y", curves=[pulses])
        store.attach(
            Attachment(run=run.id, test=test, platform="lola", campaign="tx", name="Current", plot=plot)
        )


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """A bench for each case that the demo lacks."""
    results = tmp_path_factory.mktemp("odd")
    with open_store(results) as store:
        save_links(store)
        save_awkward_matrices(store)
        save_flashed(store)
        for night, reach_db in enumerate([19.0, 17.4]):
            run = a_run(night, "two")
            save(
                store,
                run,
                [a_measurement(run, "lola", "sensitivity", reach_db, "dB", 0.2, campaign="per")],
            )
        write_report(store, results, results / "report.html")
    return results / "report.html"


def visit(tab, report, **view):
    return tab.open(report, urlencode(view))


def traces(tab, selector):
    tab.settled().locator(selector).first.scroll_into_view_if_needed()
    tab.page.wait_for_function("(selector) => document.querySelector(selector)?.data", arg=selector)
    return tab.page.evaluate("(selector) => document.querySelector(selector).data", selector)


def named(drawn, name):
    return [trace for trace in drawn if trace.get("name") == name]


def chart_titled(tab, section, title):
    """A selector for the plot in the card with that title."""
    tab.settled().locator(f"{section} .chart", has_text=title).first.locator(".plot").evaluate(
        "(plot) => { document.getElementById('wanted')?.removeAttribute('id'); plot.id = 'wanted'; }"
    )
    return "#wanted"


def choose(tab, picker, label):
    tab.settled().select_option(f'[data-picker="{picker}"]', label=label)
    tab.settled()


def stored(report, run, metric, **conditions):
    with open_store(report.parent, create=False) as store:
        figures = store.measurements(run)
    return [m for m in figures if m.metric == metric and conditions.items() <= m.conditions.items()]


def test_the_one_failing_corner_is_named_and_drawn_against_its_limit(tab, demo):
    visit(tab, demo, platform="ble-hci")
    [bad] = stored(demo, "demo-20260630", "sensitivity_dbm", temperature_c=85, supply_v=1.8, channel=39)
    first = tab.texts(".worst-corners tbody tr")[0]
    assert BAD_CORNER in first and f"−{bad.value + 92:.2f} dB" in first and "fail" in first
    assert f"Worst corner: {BAD_CORNER}." in tab.texts(".worst-line")[0]
    drawn = traces(tab, "#explorer .plot")
    hot = stored(demo, "demo-20260630", "sensitivity_dbm", supply_v=1.8, channel=39)
    [line], [limit] = named(drawn, "supply 1.8 V"), named(drawn, "limit")
    assert (line["x"], line["y"]) == ([-40, 25, 85], pytest.approx([m.value for m in hot]))
    assert set(limit["y"]) == {-92} and named(drawn, "worst corner")[0]["x"] == [85]
    assert len(tab.texts(".heat-map td")) == 9
    assert tab.texts(".heat-map td.fail.worst") == [f"✕ {bad.value:.2f}".replace("-", "−")]


def test_any_axis_can_be_chosen_and_the_address_keeps_the_choice(tab, demo):
    page = visit(tab, demo, platform="ble-hci")
    page.click(".worst-corners a:has-text('Tx power')")
    choose(tab, "x", "Channel")
    choose(tab, "by", "Temperature")
    choose(tab, "hold supply_v", "3 V")
    assert page.evaluate("document.activeElement.dataset.picker") == "hold supply_v"
    link = page.url.partition("#")[2]
    visit(tab, demo, metric="latency")
    tab.open(demo, link)
    [line] = named(traces(tab, "#explorer .plot"), "25 °C")
    wanted = stored(demo, "demo-20260630", "tx_power", supply_v=3, temperature_c=25)
    assert (line["x"], line["y"]) == ([0, 19, 39], pytest.approx([m.value for m in wanted]))
    choose(tab, "by", "None")
    for held in ("supply_v", "temperature_c"):
        choose(tab, f"hold {held}", "The worst of all")
    worst = [
        max(abs(m.value) for m in stored(demo, "demo-20260630", "tx_power", channel=c)) for c in (0, 19, 39)
    ]
    assert np.abs(named(traces(tab, "#explorer .plot"), "")[0]["y"]) == pytest.approx(worst)
    page.go_back()
    assert tab.settled().input_value('[data-picker="hold temperature_c"]') != ""


def test_both_sections_follow_the_pages_filter(tab, demo):
    visit(tab, demo, metric="sensitivity_dbm", to="2026-06-20")
    [row] = tab.texts(".worst-corners tbody tr") or tab.texts(".worst-line")
    assert "fail" not in row and "20 Jun 2026, with firmware 2.0.3" in tab.texts(".worst-line")[0]
    assert tab.page.input_value("[data-picker=after]") == "demo-20260620"
    assert not tab.texts("#conditions .chart h4") and not tab.texts(".shortcuts a")
    visit(tab, demo, metric="latency")
    assert not tab.texts("#conditions") and not tab.texts("nav [data-section=conditions]")


def test_a_spectrum_lies_under_its_mask_in_the_corner_of_least_margin(tab, demo):
    visit(tab, demo, platform="ble-hci")
    for channel in (39, 0):
        drawn = traces(tab, chart_titled(tab, "#conditions", "Spectrum and mask"))
        [spectrum], masks = named(drawn, "Transmitter"), named(drawn, "mask")
        [figure] = stored(demo, "demo-20260630", "mask_margin", channel=channel)
        x, y = np.array(spectrum["x"]), np.array(spectrum["y"])
        margins = [(np.interp(x, m["x"], m["y"], np.inf, np.inf) - y).min() for m in masks]
        assert min(margins) == pytest.approx(figure.value, abs=0.01)
        assert f"{figure.value:.2f} dB" in tab.texts("#conditions .caption")[0]
        choose(tab, "spectrum BLE HCI", "channel 0")
    assert len(tab.texts("#run .chart")) == 1  # not one for each corner


def test_rejection_is_drawn_against_offset_with_each_offsets_own_limit(tab, demo):
    visit(tab, demo, platform="ble-hci")
    drawn = traces(tab, chart_titled(tab, "#conditions", "Rejection against offset"))
    figures = stored(demo, "demo-20260630", "rejection", channel=19)
    [line], [limit] = named(drawn, "channel 19"), named(drawn, "limit")
    assert (line["x"], line["y"]) == (list(range(-3, 4)), pytest.approx([m.value for m in figures]))
    assert limit["y"] == [m.limit_low for m in figures] and limit["line"]["shape"] == "linear"
    tab.page.click(".worst-corners a:has-text('Rejection')")
    assert "Conditions held: modulated interferer." in tab.texts(".worst-line")[0]
    assert not tab.texts("#conditions h4:has-text('Rejection')")  # it is not drawn twice


def test_units_stand_side_by_side_and_only_the_weak_one_is_marked(tab, demo):
    visit(tab, demo, platform="ble-hci")
    [line] = tab.texts(".outliers li")
    assert re.search(r"SN-104: Tx power is 1\.9\d dB lower than the mean of the other 5 units", line)
    rows = tab.texts(".lot-table tbody tr")
    assert ["outlier" in row for row in rows] == [False, False, False, True, False, False]
    [figure] = stored(
        demo, "demo-20260618-units", "tx_power", serial="SN-104", channel=19, supply_v=3, temperature_c=25
    )
    assert f"−{-figure.value:.2f} dBm" in rows[3]
    assert set(named(traces(tab, ".lot .plot"), "outlier")[0]["x"]) == {3}


def test_the_platform_table_stays_at_nominal_and_has_the_new_figures(tab, demo):
    visit(tab, demo, platform="ble-hci")
    assert "channel 19, supply 3 V, 25 °C" in tab.texts("#platforms thead")[0]
    for metric, own in {
        "sensitivity_dbm": {},
        "carrier_offset": {},
        "mask_margin": {},
        "rejection": {"offset_hz": 0},
    }.items():
        [figure] = [
            m
            for m in stored(demo, "demo-20260630", metric, channel=19, **own)
            if (m.conditions.get("supply_v", 3), m.conditions.get("temperature_c", 25)) == (3, 25)
        ]
        assert tab.texts(f"#platforms tr[data-metric={metric}] .figure") == [
            f"{figure.value:.2f} {figure.unit}".replace("-", "−")
        ]


@pytest.mark.parametrize(
    "sides",
    [("image:node-2.0.3.hex", "image:node-2.1.0.hex"), ("firmware:ble-hci:2.0.3", "firmware:ble-hci:2.1.0")],
)
def test_two_firmware_images_are_overlaid_and_each_change_is_better_or_worse(tab, demo, sides):
    page = visit(tab, demo, platform="ble-hci")
    page.click(f".shortcuts a[href*='{urlencode({'after': sides[1]})}']")
    assert tuple(tab.settled().input_value(f"[data-picker={side}]") for side in ("before", "after")) == sides
    rows = tab.texts(".differences tbody tr")
    assert re.search(
        r"Sensitivity.*channel 39, supply 1.8 V, 85 °C.*fail.*\+[34]\.\d\d dB\s+worse", rows[0], re.DOTALL
    )
    assert ["better" in row for row in rows if "Mask margin" in row] == [True] * 3
    old, new = (
        t["y"]
        for t in traces(tab, chart_titled(tab, "#together", "Sensitivity against"))
        if "2." in t["name"]
    )
    assert np.subtract(new, old) == pytest.approx([0, 0, 4], abs=0.6)
    old, new = (
        t["y"] for t in traces(tab, chart_titled(tab, "#together", "Spectrum and mask")) if "2." in t["name"]
    )
    assert old[80] - new[80] == pytest.approx(5, abs=1)  # the spur at 3 MHz


def test_two_runs_error_rate_curves_share_their_axes(tab, demo):
    visit(tab, demo, platform="lola", run="demo-20260626").click("#run a[href*='before=demo-20260625']")
    assert "Firmware of LOLA went from 1.4.2 to 1.5.0." in tab.texts(".circumstances li")
    drawn = named(traces(tab, chart_titled(tab, "#together", "PER, line of sight")), "measured")
    for trace, run in zip(drawn, ("demo-20260625", "demo-20260626"), strict=True):
        wanted = [m.value for m in stored(demo, run, "per", scenario="los") if m.platform == "lola"]
        assert trace["y"] == pytest.approx(wanted)


def test_firmware_stands_in_the_list_of_runs_and_in_a_runs_header(tab, demo):
    visit(tab, demo, run="demo-20260625")
    assert tab.texts("#run .heading .firmware") == ["Firmware: LOLA 1.4.2, E310 0.9.1, BLE HCI 2.1.0"]
    assert tab.texts("#runs td.firmware")[0].split() == [
        "LOLA",
        "1.5.0",
        "E310",
        "0.9.1",
        "BLE",
        "HCI",
        "2.1.0",
    ]
    assert tab.texts("#runs td.firmware .new") == ["BLE HCI 2.0.3 and 2.1.0", "LOLA 1.5.0"]


@pytest.mark.parametrize("runs", [("0629", "0630"), ("0630", "0621"), ("0618-units", "0630")])
def test_the_page_and_compare_find_the_same_differences(tab, demo, radiorack, runs):
    before, after = (f"demo-2026{run}" for run in runs)
    found = json.loads(radiorack("compare", before, after, "--results", demo.parent, "--json").stdout)
    page = visit(tab, demo, before=before, after=after)
    [outcome], moved = tab.texts(".outcome"), found["moved"]
    if not (moved or found["steady"]):
        assert outcome == "These two have no figure in common."
        return
    assert re.match(rf"{len(moved) or 'No'} figures? moved.* {found['steady']} (did not|compared)", outcome)
    for word in ("better", "worse"):
        count = sum(each["direction"] == word for each in moved)
        assert tab.texts(f".outcome .chip.{word}") == [f"{count} {word}"] * bool(count)
    while (more := page.locator(".differences button >> visible=true")).count():
        more.last.click()
    rows = [row for row in tab.texts(".differences tbody tr") if "Packet error rate" not in row]
    assert len(rows) == sum(each["metric"] != "per" for each in moved)


def test_both_sections_fit_a_phone_and_print_with_their_choices(tab, demo):
    page = visit(tab, demo, platform="ble-hci", before="image:node-2.0.3.hex", after="image:node-2.1.0.hex")
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.documentElement.scrollWidth === 360")
    cells = page.locator(":is(.worst-corners, .lot-table, .differences) td")
    assert cells.evaluate_all("(cells) => cells.every((cell) => cell.scrollWidth <= cell.clientWidth)")
    assert "→" in tab.texts(".differences tbody tr")[0] and "2.1.0" in tab.texts("#runs tbody tr")[0]
    page.set_viewport_size({"width": 1280, "height": 800})
    page.emulate_media(media="print")
    shown = [
        len(tab.texts(part))
        for part in ("#explorer select", ".heat-map", ".lot-table", ".differences", ".shortcuts")
    ]
    page.emulate_media(media="screen")
    assert shown == [4, 1, 1, 1, 0]


def test_a_change_that_compare_finds_in_two_runs_is_not_called_no_change(tab, odd, radiorack):
    assert "−1.60 dB, worse" in radiorack("compare", "two-0", "two-1", "--results", odd.parent).stdout
    visit(tab, odd, bench="two")
    [changes] = tab.texts("#changes")
    assert "−1.60 dB, worse" in changes and "No change" not in changes
    assert "rank" not in tab.texts("#platforms")[0]  # there is only one platform
    assert re.search(r"19\.00 dB\s+17\.40 dB\s+−1\.60 dB\s+worse", tab.texts(".differences")[0])


@pytest.mark.parametrize(
    ("bench", "reason"),
    [
        ("carriers", "not measured alike: the carrier frequencies differ"),
        ("unmonitored", "Tx power was not recorded in the same run for LOLA"),
        ("hot", "not measured alike: their corners differ"),
    ],
)
def test_links_that_were_not_measured_alike_get_no_rank(tab, odd, bench, reason):
    visit(tab, odd, bench="alike")
    assert tab.texts("#platforms .chip.rank") == ["3rd", "joint 1st", "joint 1st"]
    visit(tab, odd, bench=bench)
    assert not tab.texts("#platforms .chip.rank") and reason in tab.texts("#platforms .topic")[0]


def test_a_caveat_that_cells_share_is_said_once(tab, odd):
    visit(tab, odd, bench="noted")
    [table] = tab.texts("#platforms table")
    assert table.count("The pad is not calibrated.") == 1 and "Only lola." in table


def test_a_void_figure_is_never_a_number_nor_the_worst_corner(tab, odd):
    page = visit(tab, odd, bench="void")
    drawn = traces(tab, "#explorer .plot")
    assert named(drawn, "supply 1 V")[0]["y"][2] is None and tab.texts(".heat-map td.void") == ["void"]
    assert "Worst corner: supply 2 V, 25 °C." in tab.texts(".worst-line")[0]
    assert "The analyser was overloaded." in tab.texts("#conditions .caption")[0]
    assert "1 figure moved" in tab.texts(".outcome")[0]
    assert "1 figure is void, and not compared: The chamber left its window." in tab.texts(
        ".circumstances li"
    )
    tab.drawn()
    everything = page.inner_html("main") + page.evaluate(
        "JSON.stringify([...document.querySelectorAll('.plot')].map((plot) => plot.data))"
    )
    assert "77.77" not in re.sub(r"<svg.*?</svg>", "", everything, flags=re.DOTALL)


def test_listed_corners_are_all_drawn_though_no_two_share_a_value(tab, odd):
    visit(tab, odd, bench="listed")
    assert sorted(tab.texts(".heat-map td:not(.absent)")) == ["−93.00", "−95.00", "−96.00"]


def test_forty_channels_make_a_heat_map_that_fits_and_marks_each_failure(tab, odd):
    page = visit(tab, odd, bench="wide")
    assert page.locator(".heat-map .dense td").count() == 80
    assert page.locator(".heat-map td:is(.fail, .inconclusive)").count() == 6
    assert page.locator(".heat-map .scroll").evaluate("(box) => box.scrollWidth <= box.clientWidth")
    page.click(".heat-map td.worst a")
    assert "channel 39, 70 °C" in tab.texts("dialog .meta")[0]


def test_a_users_own_metric_and_axes_are_drawn_and_their_names_stay_text(tab, odd):
    page = visit(tab, odd, bench="own")
    assert tab.texts("#platforms .figure") == ["182.000 mV"]  # at the nominal corner that the run stored
    assert tab.texts(".heat-map thead tr + tr th") == ["0°", "90°", "180°"]
    assert tab.texts(".heat-map td.worst") == ["182.000"]
    choose(tab, "x", MARKUP)
    traces(tab, "#explorer .plot")
    assert MARKUP in page.locator("#explorer .xtick").all_text_contents() and not page.locator("img").count()


def test_corners_from_several_runs_join_unless_the_firmware_has_changed(tab, odd):
    visit(tab, odd, bench="piecemeal")
    assert tab.texts(".heat-map thead tr + tr th") == ["25 °C", "85 °C"]
    assert (
        "Measured in 2 runs, from 2 Mar 2026 to 3 Mar 2026, with firmware 2." in tab.texts(".worst-line")[0]
    )


def test_a_unit_that_is_odd_in_one_corner_is_marked_though_each_had_its_own_run(tab, odd):
    visit(tab, odd, bench="lot")
    [line] = tab.texts(".outliers li")
    assert "U11: sensitivity is 4.05 dB worse than the mean of the other 4 units at 85 °C." in line
    assert tab.texts(".lot-table td:first-child") == ["U8", "U9", "U10", "U11", "U12"]


def test_a_run_of_two_images_opens_on_them_and_a_change_in_every_corner_is_one_row(tab, odd):
    page = visit(tab, odd, bench="flashed")
    assert tab.texts("#together h2") == ["Two firmware images together"]
    assert tab.texts(".shortcuts a") == ["z/app.bin → a/app.bin", "LOLA: 9 → 10"]
    [row] = tab.texts(".differences tbody tr")
    assert re.search(
        r"channel 4.*\+3\.40 dB\s+worse\s+and 4 more like it: \+3\.00 dB to \+3\.40", row, re.DOTALL
    )
    page.click(".differences .unfold")
    page.click(".steady .unfold")
    assert len(tab.texts(".differences tbody tr")) == len(tab.texts(".steady tbody tr")) == 5
    edges = traces(tab, chart_titled(tab, "#together", "Current"))
    assert [set(edge["y"]) for edge in edges] == [{0}, {5}, {0}, {8}]  # not two solid blocks
    page.click(".shortcuts a:has-text('LOLA')")
    assert tab.texts(".differences tbody tr") == [row]


def test_the_last_image_stands_for_its_platform_and_an_old_failure_is_dated_and_listed_last(tab, odd):
    visit(tab, odd, bench="flashed")
    assert tab.texts("#platforms tr[data-metric=sensitivity_dbm] .figure") == ["−92.80 dBm"]
    assert re.search(
        r"Carrier offset.*measured on 13 Aug 2025", tab.texts(".worst-corners tr")[-1], re.DOTALL
    )
    assert tab.texts(".heat-map tbody th") == ["z/app.bin", "a/app.bin"]


def test_a_link_to_what_the_report_lacks_says_so(tab, odd):
    visit(
        tab,
        odd,
        bench="wide",
        figure="gone",
        x="gone",
        hold="a=b",
        corner="gone",
        before="gone",
        after="wide-0",
    )
    assert "no run, firmware or image named gone" in tab.texts(".outcome")[0] and tab.texts(".heat-map")


def in_page(tab, call, argument):
    source = (ASSETS / "outliers.js").read_text(encoding="utf-8")
    return tab.page.evaluate(f"(given) => {{ {source}; return given.map((each) => {call}); }}", argument)


def test_the_pages_student_t_is_scipys(tab):
    cases = list(product((0.3, 2.0, 11.0), (1, 2, 3, 4, 7, 48)))
    assert in_page(tab, "studentTail(...each)", cases) == pytest.approx(
        [2 * stats.t.sf(*c) for c in cases], abs=1e-12
    )


@pytest.mark.parametrize("units", [4, 20])
def test_a_healthy_lot_is_seldom_marked_and_two_weak_units_do_not_hide_each_other(tab, units):
    call = "lotOutliers([JSON.parse(each).map((value, unit) => ({ unit, value, reach: 0 }))]).map(({ unit }) => unit)"
    lots = np.random.default_rng(units).normal(size=(600, units))
    assert (
        np.mean([bool(found) for found in in_page(tab, call, [json.dumps(lot) for lot in lots.tolist()])])
        < 0.075
    )
    weak = list(range(max(1, units // 10)))
    lots[:, weak] -= 30
    found = in_page(tab, call, [json.dumps(lot) for lot in lots[:20].tolist()])
    assert all(set(weak) <= set(each) for each in found)

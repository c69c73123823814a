import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError
from harness.formats.touchstone import read_s_parameters, read_touchstone

CABLE = "! a cable\n# MHz S DB R 50\n1000 -30 0 -1.0 170 -9 0 -30 0\n3000 -30 0 -3.0 -10 -9 0 -30 0\n"
COUPLER = "# GHZ S DB R 50\n" + "".join(
    f"{ghz} -30 0 -1 0 -9 0\n  -1 0 -30 0 -45 0\n  {db} 0 -45 0 -30 0\n" for ghz, db in [(1, -20), (2, -22)]
)
VERSION_2 = """[Version] 2.0
# MHz S DB R 50
[Number of Ports] 2
[Two-Port Data Order] 12_21
[Number of Frequencies] 2
[Reference]
50 50
[Network Data]
1000 -30 0 -9 0 -1.0 170 -30 0
3000 -30 0 -9 0
     -3.0 -10 -30 0
[Noise Data]
1000 0.7 0.6 60 20
[End]
"""


@pytest.fixture
def read(tmp_path):
    def from_text(text, name="part.s2p", encoding="utf-8", ports=None):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_touchstone(tmp_path / name, ports)

    return from_text


@pytest.mark.parametrize(
    "name", ["attenuator_10db_db_ghz.s2p", "switch_ri_hz.s2p", "transistor_ma_mhz_noise.s2p"]
)
def test_real_files_give_their_expected_values(name, shared_data):
    expected = json.loads((shared_data / "files/expected.json").read_text())[name]
    part = read_touchstone(shared_data / "files" / name)
    assert len(part.frequencies_hz) == expected["points"]
    ends = [part.frequencies_hz[0], part.frequencies_hz[-1]]
    assert ends == pytest.approx([expected["f_start_hz"], expected["f_stop_hz"]])
    assert part.gain_db(expected["s21"]["frequency_hz"]) == pytest.approx(expected["s21"]["db"], abs=1e-5)


def test_it_reads_what_scikit_rf_writes_in_every_form(tmp_path):
    skrf = pytest.importorskip("skrf")
    s = np.random.default_rng(1).normal(size=(9, 2, 2, 2)) @ [1, 1j]
    for form, unit in [("db", "khz"), ("ma", "ghz"), ("ri", "hz")]:
        network = skrf.Network(frequency=skrf.Frequency(1, 9, 9, unit), s=s)
        network.write_touchstone(str(tmp_path / form), form=form)
        part = read_touchstone(tmp_path / f"{form}.s2p")
        assert part.frequencies_hz == pytest.approx(network.f)
        assert part.gains_db == pytest.approx(network.s_db[:, 1, 0])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CABLE.replace("\n", "\r\n"), "utf-8-sig"),
        (CABLE.replace(".", ",").replace(" ", "\t"), "utf-16"),
        (CABLE.replace("a cable", "câble à 25 °C").replace("# MHz S DB R 50", "  #db mhz"), "cp1252"),
        (CABLE + "1000 0.7 0.6 60 20\n4000 0.7 0.6 60 20\n", "ascii"),
        (VERSION_2, "ascii"),
    ],
)
def test_loss_is_interpolated_in_db_whatever_the_phase_does(text, encoding, read):
    part = read(text, encoding=encoding)
    assert [part.gain_db(f) for f in (1e9, 1.5e9, 3e9)] == pytest.approx([-1, -1.5, -3])


@pytest.mark.parametrize("frequency_hz", [0.999e9, 3.001e9])
def test_nothing_is_extrapolated(frequency_hz, read):
    with pytest.raises(InputError, match=r"part\.s2p: it covers 1000 to 3000 MHz, and not"):
        read(CABLE).gain_db(frequency_hz)


def test_a_direction_that_was_not_measured_is_no_infinite_loss(read):
    with pytest.raises(InputError, match="S21 is zero"):
        read("# GHZ S RI\n1 0 0 0 0 1 0 0 0\n2 0 0 0 0 1 0 0 0\n").gain_db(1.5e9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CABLE[:-6], "line 4: 7 numbers"),
        (CABLE.replace("-1.0 170 ", ""), "line 3: 7 numbers"),
        (CABLE.replace("3000", "900"), "line 4: the frequencies must rise"),
        (CABLE.replace("-3.0", "nan"), "line 4: 'nan' is not a number"),
        (CABLE.replace("DB", "MA"), "line 3: a magnitude is negative"),
        (CABLE.replace(" S ", " Z "), "line 2: it holds Z-parameters"),
        (CABLE.replace("MHz", "THz"), "line 2: 'thz' is no option"),
        (CABLE.replace("#", "!"), "line 3: a line such as"),
        (VERSION_2.replace("Frequencies] 2", "Frequencies] 3"), "announces 3 rows and holds 2"),
        (VERSION_2.replace("Ports] 2", "Ports] 4"), "line 9: 9 numbers, where a row for 4 ports has 33"),
        (VERSION_2.replace("50 50", "50"), "2 ports and 1 reference impedances"),
        (VERSION_2.replace("50 50", "50 0"), "reference resistance is 0 Ω"),
        (
            VERSION_2.replace("[Reference]", "[Mixed-Mode Order] D1,2 C1,2\n[Reference]"),
            "line 6: .*mixed-mode",
        ),
        ("My cable\n" + CABLE, "line 1: 'my cable' is not Touchstone"),
        ("! Data is not renormalized\n" + CABLE, "Export it again, renormalized"),
        (CABLE.replace("-3.0", "1e9"), "line 4: no part has a gain"),
        (VERSION_2.partition("50 50")[0], "no rows"),
    ],
)
def test_a_damaged_file_is_refused_with_its_place(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_one_port_file_is_refused(read):
    with pytest.raises(InputError, match="it has one port"):
        read("# GHZ S DB\n1 -3 0\n2 -3 0\n3 -3 0\n", "antenna.s1p")


@pytest.mark.parametrize("ports", [2, 3, 5])
def test_any_ports_and_references_give_the_gain_that_scikit_rf_finds_in_50_ohms(tmp_path, ports):
    skrf = pytest.importorskip("skrf")
    rng = np.random.default_rng(ports)
    s, z0 = rng.normal(0, 0.3, (4, ports, ports, 2)) @ [1, 1j], rng.integers(10, 200, ports)
    rows = "".join(
        f"{at + 1} " + "\n".join(" ".join(f"{v.real} {v.imag}" for v in row) for row in matrix) + "\n"
        for at, matrix in enumerate(s)
    )
    (path := tmp_path / "part.ts").write_text(
        f"[Version] 2.0\n# GHz S RI\n[Number of Ports] {ports}\n[Two-Port Data Order] 12_21\n"
        f"[Reference] {z0[0]}\n{' '.join(map(str, z0[1:]))}\n[Network Data]\n{rows}[End]\n"
    )
    network = skrf.Network(frequency=skrf.Frequency(1, 4, 4, "ghz"), s=s, z0=np.tile(z0, (4, 1)))
    network.renormalize(50)
    assert read_s_parameters(path).matrices == pytest.approx(s)
    assert read_touchstone(path, (ports, 1)).gains_db == pytest.approx(network.s_db[:, 0, ports - 1])


@pytest.mark.parametrize(
    "text",
    [
        "# GHZ S RI R 75\n1 -0.5 0 0.5 0 0.5 0 -0.5 0\n",
        "# GHZ S RI R 75 75\n1 -0.5 0 0.5 0 0.5 0 -0.5 0\n",
        "# GHZ S RI\n1 -0.5 0 0.5 0 0.5 0 -0.5 0\n! Gamma ! 0 4 0 4\n! Port Impedance75 0\n! 75 0\n",
    ],
    ids=["one reference", "one for each port", "in HFSS's comments"],
)
def test_a_shunt_resistor_measured_in_75_ohms_has_its_loss_in_50(text, read):
    assert read(text).gain_db(1e9) == pytest.approx(20 * np.log10(2 * 37.5 / (2 * 37.5 + 50)))


@pytest.mark.parametrize(
    ("matrix", "rows"),
    [("Lower", "-30 0\n-1 0 -30 0\n-20 0 -45 0 -30 0"), ("Upper", "-30 0 -1 0 -20 0\n-30 0 -45 0\n-30 0")],
)
def test_half_a_matrix_serves_both_directions(matrix, rows, read):
    text = f"[Version] 2.0\n# DB\n[Number of Ports] 3\n[Matrix Format] {matrix}\n[Network Data]\n1 {rows}\n"
    gains_db = [read(text, "part.ts", ports=ports).gain_db(1e9) for ports in [(1, 3), (3, 1), (2, 3)]]
    assert gains_db == pytest.approx([-20, -20, -45])


def test_a_couplers_ports_are_never_guessed(read):
    assert read(COUPLER, "part.S3P", ports=(1, 3)).gain_db(1.5e9) == pytest.approx(-21)
    with pytest.raises(InputError, match=r"it has 3 ports.*ports = \[1, 2\]"):
        read(COUPLER, "part.s3p")
    with pytest.raises(InputError, match="no port 4"):
        read(COUPLER, "part.s3p", ports=(1, 4))
    with pytest.raises(InputError, match="line 2: 13 numbers, where a row for 3 ports has 19"):
        read(COUPLER.replace("  -20 0 -45 0 -30 0\n", ""), "part.s3p", ports=(1, 3))


@given(
    st.sampled_from([CABLE, VERSION_2, VERSION_2.replace("50 50", "75 25")]),
    st.lists(st.tuples(st.integers(0, 250), st.text("#![]\n -.e09", max_size=4)), max_size=6),
)
def test_a_mangled_file_gives_a_finite_loss_or_an_input_error(tmp_path_factory, text, edits):
    for at, put in edits:
        text = text[:at] + put + text[at + 1 :]
    path = tmp_path_factory.getbasetemp() / "mangled.s2p"
    path.write_text(text)
    try:
        assert np.isfinite(read_touchstone(path).gain_db(2e9))
    except InputError as error:
        assert "mangled.s2p" in str(error)

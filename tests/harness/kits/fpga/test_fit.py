import json

import pytest

from harness.kits.fpga.fit import fit
from harness.kits.fpga.formats.utilization import Sizes
from harness.kits.fpga.profile import installed_parts

VIVADO, SPARTAN_3 = Sizes(6, 36, (18, 25)), Sizes(4, 18, (18, 18))


@pytest.mark.parametrize(
    ("used", "sizes", "part", "answer"),
    [
        ({"lut": 1, "bram": 60}, VIVADO, "pluto", "fits"),  # a tile is two of the paper's blocks
        ({"lut": 1, "bram": 60.5}, VIVADO, "pluto", "does not fit"),
        ({"lut": 1, "register": 35_200}, VIVADO, "pluto", "fits"),  # the paper prints 32,500
        ({"lut": 1, "register": 35_201}, VIVADO, "pluto", "does not fit"),
        ({"lut": 17_600}, SPARTAN_3, "pluto", "fits"),
        ({"lut": 17_601}, SPARTAN_3, "pluto", "may fit"),
        ({"lut": 4 * 17_600 + 1}, SPARTAN_3, "pluto", "does not fit"),
        ({"lut": 12_000}, VIVADO, "n210", "may fit"),  # a LUT6 is up to four LUT4s
        ({"lut": 1, "dsp": 64}, VIVADO, "n210", "may fit"),  # 18 x 25 may take two of 18 x 18
        ({"lut": 1, "bram": 1}, VIVADO, "lola", "may fit"),  # its block RAM is not published
        ({"register": 1}, VIVADO, "x310", "may fit"),
    ],
)
def test_fit_minds_the_units(used, sizes, part, answer):
    assert fit(used, sizes, installed_parts()[part]).answer == answer


def test_sparsdr_for_the_n210_is_too_large_for_the_pluto_alone(radiorack):
    answers = json.loads(radiorack("fpga", "--published", "--json").stdout)["designs"]["n210-sparsdr"]["fit"]
    assert {name: answers[name]["answer"] for name in ("pluto", "n210", "e310", "b210", "x310")} == {
        "pluto": "does not fit",
        **dict.fromkeys(("n210", "e310", "b210", "x310"), "fits"),
    }
    assert "The paper prints 32,500" in radiorack("fpga", "--published").stdout


def test_published_parts_agree_with_what_vivado_says_of_them(radiorack, shared_data):
    for report, part in (("vivado2019_zynq7010.rpt", "pluto"), ("vivado2020_zynq7020_synth.rpt", "e310")):
        found = json.loads(radiorack("fpga", shared_data / "fpga" / report, "--fit", "--json").stdout)
        assert found["fit"][part]["answer"] == "fits"
        for name, capacity in installed_parts()[part].capacity_in(VIVADO).items():
            assert found["resources"][name]["available"] == capacity

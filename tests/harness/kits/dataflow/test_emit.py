import re
import shutil
import subprocess

import pytest

from harness.errors import InputError
from harness.kits.dataflow.emit import emit_c
from harness.kits.dataflow.formats.design_file import load_design
from harness.kits.dataflow.model.simulation import printed_samples

# Three holes, of 20, 10 and 30 units and more; then all is given back.
ARENA_MAIN = r"""
#include <stdio.h>
void df_print(unsigned print, long long word) { (void)print; printf("%lld\n", word); }
int main(void)
{
    static UNIT pool[100];
    void *blocks[5], *chosen;
    size_t sizes[5] = {20, 1, 10, 1, 30}, i;
    for (i = 0; i < 3; i++) { df_open(0); df_run(2); df_close(); }
    arena_reset(pool, sizeof pool);
    for (i = 0; i < 5; i++) blocks[i] = arena_take(sizes[i] * sizeof(UNIT));
    for (i = 0; i < 5; i += 2) arena_give(blocks[i]);
    chosen = arena_take(5 * sizeof(UNIT));
    for (i = 0; i < 5; i++) if (chosen == blocks[i]) printf("hole %d\n", (int)sizes[i]);
    arena_give(blocks[3]), arena_give(chosen), arena_give(blocks[1]);
    printf("too much %d\n", arena_take(100 * sizeof(UNIT)) != NULL);
    printf("all %d\n", arena_take(99 * sizeof(UNIT)) != NULL);
    return 0;
}
"""


@pytest.mark.parametrize(("fit", "hole"), [("first", 20), ("best", 10), ("worst", 30)])
def test_the_arena_picks_its_hole_and_gets_everything_back(am, run_c, fit, hole):
    words = list(map(str, printed_samples(am, 2, fixed=True)[0]))
    lines = run_c(emit_c([am], fit) + ARENA_MAIN, "", "-DDF_LIBRARY")
    assert lines == [*words * 3, f"hole {hole}", "too much 0", "all 1"]


def test_the_console_refuses_nonsense_and_an_arena_that_is_too_small(am, run_c):
    lines = run_c(emit_c([am]), f"run 1 1\r\nrun 0 1\n{'x' * 500}\nrun -1\nid 7\n", "-DDF_ARENA_BYTES=900")
    assert lines[:3] == ["ready", "error no such graph", "error the arena is too small"]
    assert lines[3] == lines[4] == "error the commands are: id, run GRAPH PERIODS"
    assert re.fullmatch(f"id 7 [0-9a-f]{{12}} 24 {am.key} dsp", lines[5])


@pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="arm-none-eabi-gcc is not installed")
@pytest.mark.parametrize("bits", [24, 48])
def test_it_cross_compiles_for_a_cortex_m4_with_no_malloc_and_no_floating_point(shipped, tmp_path, bits):
    (tmp_path / "radio.c").write_text(emit_c([load_design(path, bits) for path in shipped.glob("*.xml")]))
    flags = "-mcpu=cortex-m4 -mthumb -ffreestanding -std=c99 -pedantic -Wall -Wextra -Werror -Os -DDF_BOARD"
    subprocess.run(["arm-none-eabi-gcc", *flags.split(), "-c", "radio.c"], cwd=tmp_path, check=True)
    needed = subprocess.check_output(["arm-none-eabi-nm", "-u", "radio.o"], cwd=tmp_path, text=True).split()[
        1::2
    ]
    assert {name for name in needed if not name.endswith("ldivmod")} == {"df_getchar", "df_putchar"}


def test_no_name_or_text_from_the_xml_reaches_the_c(design):
    found = design(
        """<!-- zebra --><define type="zebra1"><input name="zebra2"/><output name="zebra3"/>
        <attribute name="zebra4" default="2"/><state name="zebra5" scale="1"/>
        <process>float zebra6 = zebra2 / zebra4; /* zebra */ zebra3 = zebra5; zebra5 = zebra6;</process></define>
        <converter name="zebra a" type="dds" frequency="0.1"/><converter name="zebra-b" type="zebra1"/>
        <converter name="zebraç" type="print"/>
        <queue name="zebra7" from="zebra a" to="zebra-b" scale="1"/>
        <queue name="zebra8" from="zebra-b" to="zebraç" scale="1"/>""",
        name="zebra",
    )
    assert "zebra" not in emit_c([found]).lower()


def test_graphs_in_one_firmware_share_a_word_length_and_differ_in_name(am, shipped):
    with pytest.raises(InputError, match="share a word length"):
        emit_c([am, load_design(shipped / "multirate.xml", 48)])
    with pytest.raises(InputError, match="already a graph called 'am'"):
        emit_c([am, am])

"""One Pluto that receives LOLA's packets from a source."""

from dut_profiles.pluto.driver import Pluto
from harness.measure.sources.iq_receiver import SourcedHostLink


class SourcedPluto(SourcedHostLink, Pluto):
    pass

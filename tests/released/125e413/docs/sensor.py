from harness import RackError
from harness.capabilities.accuracy import Accuracy
from harness.transport.scpi_values import number
from instruments.scpi_instrument import ScpiInstrument


class Sensor(ScpiInstrument):
    model = "U2000A"  # text in its reply to *IDN?
    range_dbm = (-60.0, 20.0)
    accuracy_db = Accuracy(offset=0.2)

    def zero(self):
        if self.scpi.query_float("CAL?", timeout_s=60):
            raise RackError(f"{self.device}: zeroing failed.")

    def measure_power(self, frequency_hz):
        self.require("the frequency", frequency_hz, 10e6, 18e9, "Hz")
        self.send("INIT:CONT OFF", f"FREQ {number(frequency_hz)}")
        power_dbm = self.scpi.query_float("READ?")
        if not self.range_dbm[0] <= power_dbm <= self.range_dbm[1]:
            raise RackError(f"{self.device}: the level is outside its range.")
        return power_dbm

"""Silicon Labs' RAILtest, on two EFR32 boards."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial

from dut_profiles.stock.emulated_air import Arrivals, Chip, PairAir
from dut_profiles.stock.emulated_bench import install_pair
from dut_profiles.stock.emulated_firmware import Carrier, PairClock, StockFirmware, c_integer
from dut_profiles.stock.emulated_packets import (
    IEEE802154_CHANNELS_HZ,
    AirPacket,
    AirPhy,
    fsk_phy,
    ieee802154_packet,
    ieee802154_phy,
)
from dut_profiles.stock.emulated_pair import Pair
from harness.virtual.rack import VirtualRack

VERSIONS = ("2.16.0", "2.11.3")  # the later one has more fields in some replies
USUAL = ieee802154_packet(11, 20)
CHIP = Chip(
    rated_packet=USUAL,
    rated_per=0.01,
    rated_dbm=-104,
    usual_packet=USUAL,
    usual_per=0.01,
    usual_power_dbm=0,
    most_power_dbm=10,
    channels_hz=IEEE802154_CHANNELS_HZ,
)
BUILT = "Jan  1 2024 00:00:00 VIRTUAL"
BUFFER_BYTES = 1024
FIRST_PAYLOAD = bytes.fromhex("0f0e11223344550f778899aabbccddee")  # it begins with an 802.15.4 length
STREAMS = ("Tone", "PN9", "10Stream")
UART_BYTES_PER_S = 11_520
QUEUED_EVENTS = 5  # notifications beyond these are dropped while the UART is busy
STATUS = """UserTxCount AckTxCount UserTxAborted AckTxAborted UserTxBlocked AckTxBlocked UserTxUnderflow
AckTxUnderflow RxCount SyncDetect NoRxBuffer RfSensed ackTimeout ackTxFpSet ackTxFpFail ackTxFpAddrFail RfState
RAIL_state_active RAIL_state_rx RAIL_state_tx Channel AppMode TimingLost TimingDetect FrameErrors RxFifoFull
RxOverflow AddrFilt Aborted RxBeams DataRequests Calibrations TxChannelBusy TxClear TxCca TxRetry UserTxStarted
PaProtect"""


def install(rack: VirtualRack, version: str = VERSIONS[0]) -> Pair:
    return install_pair(rack, "railtest", CHIP, partial(Railtest, version=version))


class RailtestRefusal(Exception):
    """Its arguments are the text and the code."""


class Railtest(StockFirmware):
    """It boots into receive, on the proprietary PHY that it was built with."""

    PROMPT = "> "
    COUNT = r"\(status\).*\{RxCount:(\d+)"

    def __init__(self, clock: PairClock, air: PairAir, version: str = VERSIONS[0]) -> None:
        self._version, self._is_newer = version, version == VERSIONS[0]
        # Each command's least and most arguments. Its name may be typed in any case.
        self._commands: dict[str, tuple[Callable[..., str | None], int, int]] = {
            "getversion": (self._get_version, 0, 0),
            "reset": (self.reboot, 0, 0),
            "status": (self._status, 0, 0),
            "resetcounters": (self._reset_counters, 0, 0),
            "rx": (self._rx, 1, 1),
            "tx": (self._tx, 1, 1),
            "settxstream": (self._stream, 1, 3),
            "settxtone": (lambda on, *_: self._stream(on, 0), 1, 3),
            "setchannel": (self._set_channel, 1, 1),
            "getchannel": (lambda: f"channel:{self._channel}", 0, 0),
            "setpower": (self._set_power, 1, 1),
            "getpower": (self._get_power, 0, 0),
            "settxdelay": (self._set_delay, 1, 1),
            "gettxdelay": (lambda: f"txDelay:{self._delay_ms}", 0, 0),
            "settxlength": (self._set_length, 1, 1),
            "settxpayload": (self._set_payload, 1, 20),
            "printtxpacket": (self._print_packet, 0, 0),
            "setnotifications": (self._set_notifications, 1, 1),
            "getloglevels": (lambda: self._set_notifications(self._notifies), 0, 0),
            "getrssi": (self._get_rssi, 0, 1),
            "gettime": (lambda: f"Time:{self._time_us}", 0, 0),
            "setconfigindex": (self._set_config_index, 1, 1),
            "config2p4ghz802154": (self._config_802154, 0, 5),
            "enable802154": (self._enable_802154, 4, 5),
            "setpromiscuousmode": (self._set_promiscuous, 1, 1),
            "set802154phr": (self._set_header, 1, 3),
        }
        super().__init__(clock, air)

    def boot(self) -> None:
        self.counters: Counter[str] = Counter()
        self._mode = "None"
        self._channel, self._deci_dbm, self._delay_ms = 0, 100, 250
        self._is_802154 = self._filters = self._promiscuous = False
        self._data = bytearray(FIRST_PAYLOAD + bytes(i % 256 for i in range(16, BUFFER_BYTES)))
        self._length = len(FIRST_PAYLOAD)
        self._notifies = True
        self._sent = self._failed = 0
        self._underflows = False
        self._printed_until_s = self.clock.now_s
        self._name = ""
        self.listen(self._phy)
        self.say("")
        self._respond("reset", f"App:RAILtest,Built:{BUILT}")

    def leave_used(self) -> None:
        for line in ("rx 0", "config2p4GHz802154", "enable802154 rx 100 192 864", "setChannel 26", "tx 0"):
            self.type(line)
        self.counters.update(RxCount=4321, UserTxCount=1234)

    def obey(self, line: str) -> None:
        if not line.split():
            return
        self._name, *words = line.split()
        if self._name.lower() not in self._commands:
            self.say("Command not found")
            return
        command, least, most = self._commands[self._name.lower()]
        if not least <= len(words) <= most:
            self.say("Incorrect number of arguments")
            return
        try:
            texts = 1 if command == self._enable_802154 else 0
            numbers = [c_integer(word) for word in words[texts:]]
            if min(numbers, default=0) < 0 and command != self._set_power:
                raise ValueError(line)
            if fields := command(*words[:texts], *numbers):
                self._respond(self._name, fields)
        except ValueError:
            self.say("Incorrect argument format")
        except RailtestRefusal as refusal:
            self.say(f"{{{{({self._name})}}{{error:{refusal.args[0]}}}{{errorCode:{refusal.args[1]}}}}}")

    def count_tried(self, packets: int) -> int:
        self.counters["UserTxStarted"] += packets
        self.counters["UserTxUnderflow" if self._underflows else "UserTxCount"] += packets
        sent = 0 if self._underflows else packets
        self._sent, self._failed = self._sent + sent, self._failed + packets - sent
        return sent

    def finish_train(self) -> None:
        self._leave_mode("appMode" if self._notifies else None)

    def hear(self, arrivals: Arrivals) -> None:
        data = arrivals.packet.payload
        is_broadcast = data[4:8] == b"\xff" * 4 and data[1] & 7 < 4
        filtered = self._filters and not self._promiscuous and not is_broadcast
        self.counters["SyncDetect"] += arrivals.good + arrivals.damaged
        self.counters["FrameErrors"] += arrivals.damaged
        self.counters["AddrFilt" if filtered else "RxCount"] += arrivals.good
        if self._notifies and not filtered:
            self._notify(arrivals)

    def _notify(self, arrivals: Arrivals) -> None:
        data = arrivals.packet.payload
        fields = (
            f"len:{len(data)},timeUs:{self._time_us},timePos:5,{'durationUs:0,' * self._is_newer}crc:Pass,"
            f"filterMask:0x0,rssi:{round(arrivals.rssi_dbm)},lqi:255,phy:0,isAck:False,syncWordId:0,antenna:0,"
            f"channelHopIdx:254,{f'channel:{self._channel},' * self._is_newer}payload:{_hex(data)}"
        )
        line_s = len(fields) / UART_BYTES_PER_S
        idle_s = self.clock.now_s - self._printed_until_s
        lines = max(0, min(arrivals.good, QUEUED_EVENTS + int(idle_s / line_s)))
        self._printed_until_s = max(self.clock.now_s, self._printed_until_s + lines * line_s)
        self.counters["NoRxBuffer"] += arrivals.good - lines
        for _ in range(lines):
            self._respond("rxPacket", fields)

    @property
    def _time_us(self) -> int:
        return round(self.uptime_s * 1e6) % 2**32

    @property
    def _phy(self) -> AirPhy:
        if self._is_802154:
            return ieee802154_phy(self._channel)
        return fsk_phy("RAILtest's own", 2450e6 + 1e6 * self._channel, 250e3)

    def _respond(self, name: str, fields: str) -> None:
        self.say(f"{{{{({name})}}{{{fields.replace(',', '}{')}}}}}")

    def _require_idle(self) -> None:
        if self.listening or self.transmitting:
            raise RailtestRefusal("Need to be in Idle radio state for this command", 0x17)

    def _get_version(self) -> str:
        return f"App:{self._version},RAIL:{self._version},Multiprotocol:False,Built:{BUILT}"

    def _status(self) -> str:
        # Between two packets the radio receives, so only AppMode says for sure that it is sending.
        sending = bool(self.carrier) or self.is_in_packet()
        receiving = not sending and bool(self.listening)
        values: dict[str, object] = {name: self.counters[name] % 2**32 for name in STATUS.split()}
        values |= {
            "RfState": "TxActive" if sending else "Rx" if receiving else "Idle",
            "RAIL_state_active": int(not receiving),
            "RAIL_state_rx": int(receiving),
            "RAIL_state_tx": int(sending),
            "Channel": self._channel,
            "AppMode": self._mode,
        }
        return ",".join(f"{name}:{value}" for name, value in values.items())

    def _reset_counters(self) -> str:
        self.counters.clear()
        return self._status()

    def _rx(self, on: int) -> str:
        if self._mode != "None":
            raise RailtestRefusal(f"Need to be in None mode, not {self._mode}, for this command", 0x16)
        if bool(on) != bool(self.listening):
            self.listen(self._phy if on else None)
        return f"Rx:{_enabled(on)},Idle:{_enabled(not on)},Time:{self._time_us}"

    def _tx(self, count: int) -> str | None:
        if not count and self._mode in ("PacketTx", "ContinuousTx"):
            return self._leave_mode(self._name)
        mode = "PacketTx" if count else "ContinuousTx"
        if self.train and self._mode == mode:
            self.train.count = self.train.tried + count
            return "PacketTx:Enabled"
        if self._mode != "None":
            raise RailtestRefusal(f"Can't enable {mode} during {self._mode}", 1)
        self._mode = mode
        self.listen(self._phy)  # the state that follows each packet
        self.start_train(
            self._load_packet(),
            self._deci_dbm / 10,
            count or math.inf,
            self._delay_ms / 1000,
            announces_end=self._notifies,
        )
        return f"{mode}:Enabled,None:Disabled,Time:{self._time_us}"

    def _load_packet(self) -> AirPacket:
        """The PHY decides the length on air. If the FIFO holds less than that, the packet underflows."""
        if self._is_802154:
            psdu_bytes = self._data[0] & 0x7F
            packet = ieee802154_packet(self._channel, psdu_bytes, bytes(self._data[: max(1, psdu_bytes - 1)]))
        else:
            packet = AirPacket(self._phy, 8 * 25 / 250e3, 8 * 20, 16, bytes(self._data[:16]))
        self._underflows = self._length < len(packet.payload)
        return packet

    def _stream(self, on: int, kind: int = 1, antenna: int = 0) -> str | None:
        if kind >= len(STREAMS):
            raise RailtestRefusal("Invalid stream mode", 1)
        if self._mode != "Stream" and (self._mode != "None" or not on):
            raise RailtestRefusal(f"Can't {'enable' if on else 'disable'} Stream during {self._mode}", 1)
        if not on:
            return self._leave_mode(self._name)
        left = "None:Disabled," if self._mode == "None" else ""
        self._mode, self.carrier = "Stream", Carrier(self._phy.frequency_hz, self._deci_dbm / 10)
        self.listen(None)
        return f"Stream:Enabled,{left}StreamMode:{STREAMS[kind]},Time:{self._time_us}"

    def _leave_mode(self, name: str | None) -> str | None:
        if name:
            self._respond(name, f"None:Enabled,{self._mode}:Disabled,Time:{self._time_us}")
        if self._notifies and (self._sent or self._failed):
            self._respond(
                "txEnd",
                f"txStatus:{'Error' if self._failed else 'Complete'},transmitted:{self._sent},"
                f"lastTxTime:{self._time_us},timePos:6,lastTxStart:{self._time_us},ccaSuccess:0,"
                f"failed:{self._failed},lastTxStatus:0x000000000,isAck:False",
            )
        self._mode, self._sent, self._failed = "None", 0, 0
        self.train = self.carrier = None
        return None

    def _set_channel(self, channel: int) -> str:
        if channel not in (range(11, 27) if self._is_802154 else range(21)):
            raise RailtestRefusal(f"Invalid channel '{channel}'", 0x11)
        self._channel = channel
        if self.listening:
            self.listen(self._phy)
        if self.train:
            self.train.packet = self._load_packet()
        return f"channel:{channel}"

    def _set_power(self, deci_dbm: int) -> str:
        self._require_idle()
        self._deci_dbm = min(max(deci_dbm, -300), 100)
        return self._get_power()

    def _get_power(self) -> str:
        return f"powerLevel:{round(90 * 10 ** ((self._deci_dbm - 100) / 200))},power:{self._deci_dbm}"

    def _set_delay(self, delay_ms: int) -> str:
        self._delay_ms = delay_ms
        return f"txDelay:{delay_ms}"

    def _set_length(self, length: int) -> str:
        if length > BUFFER_BYTES:
            raise RailtestRefusal(f"Invalid length {length}", 6)
        self._length = length
        return f"TxLength:{length}" + f",TxLength Written:{length}" * self._is_newer

    def _set_payload(self, offset: int, *values: int) -> str:
        if offset + len(values) > BUFFER_BYTES:
            raise RailtestRefusal("Data overflows txData buffer", 5)
        self._data[offset : offset + len(values)] = bytes(values)
        return self._print_packet()

    def _print_packet(self) -> str:
        return f"len:{self._length},payload:{_hex(self._data[: self._length])}"

    def _set_header(self, form: int, *_: int) -> str:
        """The length in the header takes in the two bytes of CRC, which the radio adds."""
        self._data[0] = (self._length + 1) & 0x7F
        self._respond(self._name, f"PhrSize:1,PHR:{self._data[0]:#x}")
        return self._print_packet()

    def _set_notifications(self, on: int) -> str:
        self._notifies = bool(on)
        return f"Peripherals:Enabled,Notifications:{_enabled(on)}"

    def _get_rssi(self, wait: int = 0) -> str:
        if not self.listening:
            raise RailtestRefusal("Could not read RSSI. Ensure Rx is enabled", 8)
        rssi_dbm = round(4 * self.read_rssi(self.listening)) / 4
        energy = min(max(round((rssi_dbm + 100) * 4), 0), 255)
        return f"rssi:{rssi_dbm:.2f}" + f",ed154:{energy}" * self._filters

    def _set_config_index(self, index: int) -> str:
        self._require_idle()
        if index:
            raise RailtestRefusal(f"Invalid radio config index '{index}'", 0x11)
        self._is_802154, self._filters, self._channel = False, False, 0
        return "configIndex:0,firstAvailableChannel:0"

    def _config_802154(self, *_: int) -> str:
        self._require_idle()
        self._is_802154, self._channel = True, 11
        return "802.15.4:Enabled"

    def _enable_802154(self, state: str, idle_us: int, turn_us: int, ack_us: int, pending: int = 0) -> str:
        self._require_idle()
        if state not in ("rx", "idle"):
            raise RailtestRefusal("Unknown auto ack default state.", 0x20)
        self._filters, self._promiscuous = True, False
        return (
            f"802.15.4:Enabled,rxDefaultState:{state.title()},txDefaultState:{state.title()},idleTiming:{idle_us},"
            f"turnaroundTime:{turn_us},ackTimeout:{ack_us},defaultFramePending:{bool(pending)}"
        )

    def _set_promiscuous(self, on: int) -> str:
        if not self._filters:
            raise RailtestRefusal("Failed to (un)set promiscuous mode.", 0x24)
        self._promiscuous = bool(on)
        return f"PromiscuousMode:{_enabled(on)}"


def _enabled(on: int) -> str:
    return "Enabled" if on else "Disabled"


def _hex(data: bytes | bytearray) -> str:
    return "".join(f" {byte:#04x}" for byte in data)

"""Transcript tests. The messages come from the protocols' references, not from our simulators."""

import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.framer import FramerRTU

from bench_config.schema.devices import Dyn200, Gsv, LineSensor, Magtrol, Modbus, Register
from daq.drivers.registry import serial_instrument

h = bytes.fromhex


class Transcript:
    """A transport that expects these requests in order, and answers `size` bytes at a time."""

    def __init__(self, *exchanges, size=1000):
        self.exchanges, self.size, self.inbox = list(exchanges), size, b""

    def open(self):
        pass

    close = open

    def send(self, data):
        expected, reply = self.exchanges.pop(0)
        assert data == expected
        self.inbox += reply

    def waiting(self):
        data, self.inbox = self.inbox, b""
        return data

    def arriving(self):
        while self.inbox:
            data, self.inbox = self.inbox[: self.size], self.inbox[self.size :]
            yield data

    def finished(self):
        return not self.exchanges and not self.inbox


def opened(device, *exchanges, size=1000):
    transport = Transcript(*exchanges, size=size)
    instrument = serial_instrument(device, transport)
    instrument.open()
    return instrument, transport


IDENTITY = (b"*IDN?\r\n", b"DSP7012 D0 05\r\n")


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize(
    ("settings", "request_", "reply", "expected"),
    [
        ({}, b"OD", b"S 1725T22.60R", (1725, 22.6)),
        ({"channel": 2}, b"OD2", b"S0T-1.25L", (0, -1.25)),
        ({"left_is_negative": True}, b"OD", b"S  1725T22.60L", (1725, -22.6)),
        ({"torque_unit": "lbf·ft"}, b"OD", b"S 1725T22.60R", (1725, 30.6415)),
    ],
)
def test_magtrol(settings, request_, reply, expected, size):
    device = Magtrol(**{"driver": "magtrol", "port": "x", "torque_unit": "Nm"} | settings)
    sensor, transport = opened(device, IDENTITY, (request_ + b"\r\n", reply + b"\r\n"), size=size)
    (reading,) = sensor.read()
    assert (reading["speed"], reading["torque"]) == pytest.approx(expected, abs=1e-4)
    assert transport.finished()


@pytest.mark.parametrize(
    "reply",
    [b"", b"S 1725T22.6", b"S 1725T2260R\r\n", b"\xff 1725T22.60R\r\n", b"COMAND ERROR\r\n"],
)
def test_magtrol_drops_what_is_not_a_whole_reply(reply):
    device = Magtrol(driver="magtrol", port="x", torque_unit="Nm")
    sensor, transport = opened(
        device, IDENTITY, (b"OD\r\n", reply), (b"OD\r\n", b"S 1725T22.60A\r\n")
    )
    assert (sensor.read(), sensor.dropped) == ([], 1)
    transport.inbox = b"S 9999T99.99R\r\n"  # the late answer
    if not reply.endswith(b"\r\n"):  # its rest may still come, so the next answer is not trusted
        transport.exchanges *= 2
        assert sensor.read() == []
    assert sensor.read() == [{"speed": 1725, "torque": 22.6}]
    assert "alarm" in sensor.warnings[-1]


ONE, TWO = h("AA 10 B0 43 97 40 00 85"), h("AA 11 B1 C1 48 00 00 44 B5 40 00 85")
GSV_START = (
    (h("AA 90 24 85"), ONE + h("AA 50 00 85")),
    (h("AA 90 8A 85"), h("AA 54 00 44 7A 00 00 85")),
)


def gsv_readings(stream, size=1000):
    sensor, transport = opened(Gsv(driver="gsv", port="x"), *GSV_START, size=size)
    transport.inbox, readings = stream, []
    while transport.inbox:
        readings += sensor.read()
    assert transport.finished()
    return sensor, readings


@given(st.integers(1, 30))
def test_gsv_with_any_read_size(size):
    sensor, readings = gsv_readings(ONE * 3, size)
    assert (readings, sensor.dropped, sensor.stream_rate_hz) == ([{"1": 302.5}] * 3, 0, 1000)


def test_gsv_reports_saturation():
    sensor, readings = gsv_readings(TWO)
    assert readings == [{"1": -12.5, "2": 1450.0}]
    assert "saturated" in sensor.warnings[0]


def test_gsv_is_not_misled_by_its_own_markers_inside_a_float():
    assert gsv_readings(h("AA 10 B0 43 AA 85 AA 85") + ONE)[1] == [
        {"1": pytest.approx(341.044, abs=1e-3)},
        {"1": 302.5},
    ]


@pytest.mark.parametrize("garbage", [ONE[:5], ONE[3:], h("AA 1F B0"), h("00 AA AA 85"), TWO])
def test_gsv_resynchronises_after_garbage(garbage):
    sensor, readings = gsv_readings(ONE + garbage + ONE * 10)
    assert (readings, sensor.dropped) == ([{"1": 302.5}] * 11, 1)


def test_gsv_refuses_integers():
    sensor, readings = gsv_readings(h("AA 10 90 12 34 85"))
    assert (readings, sensor.warnings) == (
        [],
        ["the amplifier sends integers; set its data type to float"],
    )


POLL = (h("01 03 00 00 00 06 C5 C8"), h("01 03 0C FF FF 89 D6 00 00 38 A4 00 00 B3 6D 57 6C"))
ZERO, UNITY = h("01 03 04 00 00 00 00 FA 33"), h("01 03 04 00 00 00 01 3B F3")


def dyn200(*exchanges, zeroes=ZERO, size=1000):
    start = [
        (h("01 03 00 08 00 02 45 C9"), h("01 03 04 00 00 00 02 7B F2")),
        (h("01 03 00 20 00 02 C5 C1"), UNITY),
        (h("01 03 00 0A 00 02 E4 09"), zeroes),
    ]
    return opened(Dyn200(driver="dyn200", port="x"), *start, *exchanges, size=size)


@pytest.mark.parametrize("size", [1, 5, 1000])
def test_dyn200(size):
    sensor, transport = dyn200(POLL, size=size)
    assert (sensor.read(), sensor.warnings) == ([{"torque": -302.5, "speed": 1450.0}], [])
    assert transport.finished()


def test_dyn200_warns_of_zero_at_power_up():
    assert "zeroes itself at power-up" in dyn200(zeroes=UNITY)[0].warnings[0]


@given(st.integers(0, 17 * 8 - 1))
def test_dyn200_drops_any_flipped_bit(bit):
    corrupted = bytearray(POLL[1])
    corrupted[bit // 8] ^= 1 << bit % 8
    sensor, _ = dyn200((POLL[0], bytes(corrupted)), POLL)
    assert (sensor.read(), sensor.dropped) == ([], 1)
    assert sensor.read()[0]["torque"] == -302.5


def test_a_modbus_exception_is_reported():
    sensor, _ = dyn200((POLL[0], h("01 83 02 C0 F1")))
    assert (sensor.read(), sensor.dropped) == ([], 0)
    assert "register 0 is refused with exception 2: illegal data address" in sensor.warnings[0]


@pytest.mark.parametrize(("low_word_first", "expected"), [(False, 2), (True, 2 << 16)])
def test_any_modbus_register(low_word_first, expected):
    register = Register(address=0, type="int32", low_word_first=low_word_first)
    device = Modbus(driver="modbus", port="x", registers={"torque": register})
    sensor, _ = opened(device, (h("01 03 00 00 00 02 C4 0B"), h("01 03 04 00 00 00 02 7B F2")))
    assert sensor.read() == [{"torque": expected}]


def with_crc(text):
    return h(text) + FramerRTU.compute_CRC(h(text)).to_bytes(2)


@given(st.integers(1, 30), st.booleans(), st.sampled_from([b"", b"\0", b"\xff" * 17]))
def test_an_echo_and_noise_before_a_modbus_answer_are_skipped(size, echo, noise):
    exchange = (POLL[0], POLL[0] * echo + noise + POLL[1])
    sensor, transport = dyn200(exchange, exchange, size=size)
    assert sensor.read() + sensor.read() == [{"torque": -302.5, "speed": 1450.0}] * 2
    assert (sensor.dropped, transport.finished()) == (0, True)


def test_the_echo_of_a_request_is_not_a_reading():
    device = LineSensor(driver="line", port="x", pattern=r"(?P<torque>\S+)", request="1")
    sensor, _ = opened(device, (b"1\r\n", b"1\r\n302.5\r\n"), (b"1\r\n", b"1\r\n"), size=3)
    assert [sensor.read(), sensor.read()] == [[{"torque": 302.5}], []]


@pytest.mark.parametrize(("baud", "silence_ms"), [(9600, 4.01), (19200, 2.005), (115200, 1.75)])
def test_a_modbus_request_waits_until_the_line_is_silent(baud, silence_ms, monkeypatch):
    registers = {"torque": Register(address=0, type="int32")}
    sensor, transport = opened(
        Modbus(driver="modbus", port="x", baud=baud, registers=registers),
        (h("01 03 00 00 00 02 C4 0B"), h("01 03 04 00 00 00 02 7B F2")),
    )
    pauses_ms, late_bytes = [], [b"\x7b", b"\xf2", b""]

    def sleep(seconds):
        pauses_ms.append(1000 * seconds)
        transport.inbox += late_bytes.pop(0)

    monkeypatch.setattr(time, "sleep", sleep)
    assert sensor.read() == [{"torque": 2}]
    assert pauses_ms == pytest.approx([silence_ms] * 3, abs=0.001)


def test_a_dyn200_reports_a_refused_setting():
    refusal = h("01 83 02 C0 F1")
    with pytest.raises(
        OSError, match="register 8 is refused with exception 2: illegal data address"
    ):
        opened(Dyn200(driver="dyn200", port="x"), *[(h("01 03 00 08 00 02 45 C9"), refusal)] * 3)
    sensor, _ = opened(
        Dyn200(driver="dyn200", port="x"),
        (h("01 03 00 08 00 02 45 C9"), with_crc("01 83 06")),  # busy
        (h("01 03 00 08 00 02 45 C9"), h("01 03 04 00 00 00 02 7B F2")),
        *[(h("01 03 00 20 00 02 C5 C1"), refusal)] * 3,
        *[(h("01 03 00 0A 00 02 E4 09"), refusal)] * 3,
        POLL,
    )
    assert sensor.read() == [{"torque": -302.5, "speed": 1450.0}]
    assert ["decimals" in sensor.warnings[0], "power-up" in sensor.warnings[1]] == [True, True]


def test_a_command_that_a_gsv_refuses_is_named():
    with pytest.raises(OSError, match="refuses the command 0x24 with the status 0x40"):
        opened(Gsv(driver="gsv", port="x"), (h("AA 90 24 85"), h("AA 50 40 85")))


def test_a_magtrol_error_reply_is_not_used_as_its_identity():
    device = Magtrol(driver="magtrol", port="x", torque_unit="Nm")
    transport = Transcript((b"*IDN?\r\n", b"COMMAND ERROR\r\n"))
    assert serial_instrument(device, transport).open() == "Magtrol"


def test_a_streamed_line_protocol():
    device = LineSensor(driver="line", port="x", pattern=r"(?P<torque>\S+)", terminator="\n")
    sensor, transport = opened(device)
    transport.inbox = b"2.5\n302.5\r\nnan\n\xff\n-1,25\n30"
    assert (sensor.read(), sensor.dropped) == ([{"torque": 302.5}, {"torque": -1.25}], 2)
    transport.inbox = b"1\n"
    assert sensor.read() == [{"torque": 301}]


def test_a_polled_line_protocol():
    pattern = r"T=(?P<torque>\S+) n=(?P<speed>\S+)"
    device = LineSensor(driver="line", port="x", pattern=pattern, request="M?")
    sensor, transport = opened(device, (b"M?\r\n", b"T=1.5e2 n=1500\r\n"), size=3)
    assert sensor.read() == [{"torque": 150, "speed": 1500}]
    assert transport.finished()


def test_the_end_of_a_late_line_is_not_a_reading():
    device = LineSensor(driver="line", port="x", pattern=r"(?P<torque>\S+)", request="T")
    replies = (b"30", b"2.5\r\n302.6\r\n", b"302.7\r\n")
    sensor, transport = opened(device, *((b"T\r\n", reply) for reply in replies), size=5)
    assert [sensor.read() for _ in replies] == [[], [], [{"torque": 302.7}]]
    assert transport.finished()


@pytest.mark.parametrize("missed", [1, 3])
def test_a_late_modbus_answer_is_not_taken_for_another_register(missed):
    registers = {n: Register(address=a, type="int16") for a, n in enumerate(["torque", "speed"])}
    ask_torque, ask_speed = with_crc("01 03 0000 0001"), with_crc("01 03 0001 0001")
    torque, speed = with_crc("01 03 02 0190"), with_crc("01 03 02 05dc")
    sensor, transport = opened(
        Modbus(driver="modbus", port="x", registers=registers),
        (ask_torque, torque),
        (ask_speed, b""),
        *[(ask_torque, b"")] * (missed - 1),
        (ask_torque, speed + torque),
        (ask_torque, torque),
        (ask_speed, speed),
        size=7,
    )
    readings = [reading for _ in range(missed + 2) for reading in sensor.read()]
    assert readings == [{"torque": 400, "speed": 1500}]
    assert transport.finished()

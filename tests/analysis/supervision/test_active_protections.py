"""Which protections a bench has, before the start and while it runs."""

import pytest

from analysis.supervision.active_protections import SensorConditions, protection
from gearbench.service.messages import ProtectionStatus, Status
from gearbench.service.metrics import exposition
from gearbench.service.status_text import warning_text
from tests.helpers.support import make_bench, steps

LINE = {"devices.daq.stop_line": "cDAQ1Mod4/port0/line4"}
ONE_GAUGE = {f"channels.root_{n}": None for n in (2, 3, 4)}
DEAF = {"channels.vibration": None}
ALL = ("root_1", "root_2", "root_3", "root_4", "vibration")


def inactive(changes, now=None):
    found = protection(make_bench(LINE | changes), now)
    return {name: state.reason for name, state in found.items() if not state.active}


@pytest.mark.parametrize(
    ("changes", "reasons"),
    [
        ({}, {}),
        ({"limits": {}}, {}),
        ({"devices.daq.stop_line": None}, {"drive_stop": "no drive enable line"}),
        (DEAF, {"tooth_vibration": "no accelerometer"}),
        ({"channels.angle": None}, {"tooth_vibration": "no encoder"}),
        ({"channels.angle.counts_per_revolution": 120}, {}),
        ({"channels.angle.counts_per_revolution": 116}, {"tooth_vibration": "too few encoder"}),
        ({"channels.vibration.sample_rate_hz": 3000}, {}),
        ({"channels.vibration.sample_rate_hz": 2999}, {"tooth_vibration": "too few samples"}),
        ({"programme": None}, {"tooth_vibration": "no [programme]"}),
        (ONE_GAUGE, {"gauge_clipping": "one gauge only"}),
        (
            ONE_GAUGE | {"channels.angle.index": False},
            {"gauge_clipping": "one gauge only", "tooth_strain": "one gauge only"},
        ),
        (
            ONE_GAUGE | DEAF | {"condition.trust_one_gauge": True},
            {"gauge_clipping": "one gauge only", "tooth_vibration": "no accelerometer"},
        ),
        (
            ONE_GAUGE | DEAF | {"channels.torque": None},
            dict.fromkeys(("torque_loss", "tooth_strain"), "no torque sensor")
            | {"pulse_loss": "one gauge only", "tooth_vibration": "no accelerometer"},
        ),
        (
            ONE_GAUGE | {"channels.root_1": None},
            dict.fromkeys(("pulse_loss", "gauge_clipping", "tooth_strain"), "no root gauge"),
        ),
        (steps((41, 9)), {}),
        (steps((40, 9)), {"torque_loss": "the torque is at most 40 N·m"}),
        ({"protection.pulse_loss": False}, {"pulse_loss": "turned off by protection.pulse_loss"}),
        (
            {"condition.stop": False},
            dict.fromkeys(("tooth_strain", "tooth_vibration"), "turned off by condition.stop"),
        ),
    ],
)
def test_before_the_start(changes, reasons):
    found = inactive(changes)
    assert {name: text[: len(reasons.get(name, ""))] for name, text in found.items()} == reasons


@pytest.mark.parametrize(
    ("now", "names"),
    [
        ({}, []),
        ({"with_baseline": (), "pulsing": ()}, ["pulse_loss", "tooth_strain", "tooth_vibration"]),
        ({"with_baseline": ("root_4",)}, ["tooth_strain", "tooth_vibration"]),
        ({"with_baseline": ("root_4", "vibration")}, []),
        ({"with_baseline": ("root_1", "root_2")}, ["tooth_vibration"]),
        ({"unusable": ("torque",)}, ["torque_loss", "tooth_strain"]),
        ({"unusable": ("angle",)}, ["tooth_vibration"]),
        ({"unusable": ("root_2", "root_3", "vibration")}, ["tooth_strain", "tooth_vibration"]),
        ({"unusable": ALL[:4]}, ["pulse_loss", "gauge_clipping", "tooth_strain"]),
        ({"step_torque_nm": 30}, ["torque_loss"]),
    ],
)
def test_while_it_runs(now, names):
    assert (
        list(inactive({}, SensorConditions(**{"with_baseline": ALL, "pulsing": ALL} | now)))
        == names
    )


def test_a_run_keeps_for_how_many_cycles_each_was_active(cli, bench_file):
    """The baselines take 280 of the 500 revolutions, and come up to two seconds later."""
    light = {"channels.root_3": None, "channels.root_4": None} | steps((500, 20))
    notified = cli("record", bench_file(light), "--out", "r", "--simulate", "--fast", "--json").json
    shares = {name: each["active_share"] for name, each in notified["protection"].items()}
    assert (shares["torque_loss"], shares["drive_stop"]) == (1, 0)
    assert 0.9 < shares["pulse_loss"] < 1
    assert all(0.3 < shares[name] < 0.44 for name in ("tooth_strain", "tooth_vibration"))
    assert [name for name, each in notified["protection"].items() if not each["active"]] == [
        "drive_stop"
    ]


def status(state="running", now=None, changes=None, **more):
    states = protection(make_bench(changes), SensorConditions(**now or {}))
    states = {name: ProtectionStatus(**vars(each)) for name, each in states.items()}
    return Status(state=state, run="", simulated=True, recorded_s=1, protection=states, **more)


def test_what_keeps_a_banner_from_being_green():
    assert not warning_text(status())
    assert not warning_text(status("paused", {"with_baseline": ()}))
    assert warning_text(status(now={"with_baseline": ()})).endswith("still learning")
    assert warning_text(status(changes={"condition.stop": False})).endswith("for a crack")
    assert "loss of torque" in warning_text(status(changes={"protection.torque_loss": False}))
    assert "do not count" in warning_text(status("out of tolerance"))
    assert "collapsed" in warning_text(status("waiting", load_collapsed=True))


def test_prometheus_has_each_with_its_reason():
    text = exposition(status("out of tolerance", changes=DEAF)).decode()
    assert 'gearbench_protection_active{protection="torque_loss"} 1.0' in text
    assert 'gearbench_protection_active{protection="tooth_vibration"} 0.0' in text
    assert '{protection="tooth_vibration",reason="no accelerometer"} 1.0' in text
    assert 'gearbench_state{state="out of tolerance"} 1.0' in text

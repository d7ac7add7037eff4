"""A feed that does not do as it is told, and what check, calibrate and trim make of it."""

import numpy as np
import pytest
from endfire.controller import Calibration, Controller, HardwareError
from helpers import SIX_BITS, feed, make_profile

COMPLEX, POWER = {"read": "READ?"}, {"read": "READ?", "reading": "dbm"}
BOTH = pytest.mark.parametrize("receiver", [COMPLEX, POWER], ids=["complex", "power"])
PATHS = np.exp(1j * np.arange(6) ** 2)


def rigged(fault, receiver=COMPLEX, **sections):
    """Six channels. `fault(phase, atten)` changes the codes that they act on, and may return a factor for each."""
    sections = {"beams": {"main": {"sll": -18, "hpbw": 70}}, "simulator": {"noise": -60}} | sections
    array = Controller.open(make_profile(6, receiver=receiver, **sections))

    def waves(codes):
        phase, atten = np.array(codes.phase), np.array(codes.atten)
        factors = fault(phase, atten)
        return PATHS * (1 if factors is None else factors) * np.exp(2j * np.pi * phase / 64) * 10 ** (-atten / 40)

    array.simulator.stand_in(waves)
    return array


def healthy(phase, atten):
    pass


def frozen(phase, atten):
    phase[5], atten[5] = 9, 0


def dead(phase, atten):
    return np.arange(6) != 2


def aliased(phase, atten):
    phase[2], atten[2] = phase[3], atten[3]


def backwards(phase, atten):
    atten[:] = 63 - atten


def one_backwards(phase, atten):
    atten[4] = 63 - atten[4]


def faults(array):
    return [(finding.kind, finding.element) for finding in array.check().findings if not finding.ok]


@BOTH
def test_a_frozen_channel_is_named_and_its_field_is_kept(receiver, tmp_path):
    made = rigged(frozen, receiver).calibrate(output=tmp_path / "cal.json")
    assert "channel 5 (element 5) does not respond" in made.warnings[-2]
    loaded = Calibration.load(tmp_path / "cal.json")
    assert (loaded.frozen, loaded.dead, loaded.warnings) == ([5], [], made.warnings)
    assert abs(loaded.audit.fixed) == pytest.approx(loaded.strengths[0], rel=0.03)


def test_most_channels_dead_are_all_named():
    made = rigged(lambda phase, atten: np.arange(6) == 3).calibrate()
    assert (made.dead, made.warnings[0][:25]) == ([0, 1, 2, 4, 5], "Elements [0, 1, 2, 4, 5] ")


@pytest.mark.slow
@BOTH
def test_only_other_angles_tell_a_dead_channel_from_one_on_anothers_address(receiver):
    assert rigged(dead, receiver).calibrate().unverified == [2]
    assert rigged(dead, receiver, turntable={}).calibrate().unverified == []
    assert rigged(aliased, receiver, turntable={}).calibrate().unverified == [2]


def leaking(array):
    """Through the room, at -16 dB against one channel."""
    read = array._rig.read
    array._rig.read = lambda: read() + 0.0015j
    return array


@pytest.mark.parametrize("turntable", [None, {}], ids=["one angle", "turntable"])
def test_a_leak_does_not_hide_a_channel_on_anothers_address(turntable):
    array = leaking(rigged(aliased, turntable=turntable))
    assert array.calibrate().unverified == [2]
    assert array.design(effort=0).verdict.doubts


def test_a_turntable_tests_what_the_profile_lists_as_dead():
    array = rigged(aliased, turntable={}, feed=feed(6, 6, dead=[2]))
    array.calibrate()
    assert "they are not silent" in array.design(effort=0).verdict.doubts[0]


@pytest.mark.slow
def test_a_turntable_finds_where_a_fixed_field_comes_from():
    def both(phase, atten):
        frozen(phase, atten)
        return dead(phase, atten)

    made = rigged(both, turntable={}, feed=feed(6, 6, dead=[5])).calibrate()
    assert (made.frozen, made.dead, made.unverified) == ([5], [2], [])
    made = leaking(rigged(dead, turntable={})).calibrate()
    assert (made.frozen, made.dead, made.summary().stray) == ([], [2], pytest.approx(0.15, rel=0.1))
    assert "Look for a leak" in made.warnings[-1]


@pytest.mark.slow
@pytest.mark.parametrize("fault", [one_backwards, lambda phase, atten: phase.put(1, -phase[1] % 64)])
def test_a_fault_that_a_check_finds_counts_unless_the_calibration_shows_it_too(fault):
    now = [healthy]
    array = rigged(lambda phase, atten: now[0](phase, atten))
    array.calibrate()
    now[0] = fault
    array.check()
    assert "The check found" in array.design(effort=0).verdict.doubts[0]
    again = rigged(fault)
    again.calibrate()
    assert not again.check().ok
    assert again.design(effort=0).verdict.doubts == ()


def test_frozen_channels_that_cancel_at_the_probe_are_not_taken_for_dead():
    def cancelling(phase, atten):
        phase[[0, 2]], atten[[0, 2]] = 0, 0
        return np.where(np.isin(range(6), [0, 2]), 1 / PATHS, 1)

    assert rigged(cancelling, turntable={}).calibrate().unverified == [0, 2]


@BOTH
def test_crossed_attenuators_are_named(receiver):
    def crossed(phase, atten):
        atten[[1, 4]] = atten[[4, 1]]

    with pytest.raises(HardwareError, match=r"phase code of channel (1|4) .* attenuator code of channel (4|1)"):
        rigged(crossed, receiver).calibrate()


def test_a_phase_shifter_that_ignores_its_codes_is_named():
    with pytest.raises(HardwareError, match=r"phase of channel 3 \(element 3\) does not respond"):
        rigged(lambda phase, atten: phase.put(3, 0)).calibrate()


def test_a_channel_that_shares_a_bit_with_another_is_named():
    made = rigged(lambda phase, atten: phase.put(1, phase[1] & ~4 | phase[2] & 4)).calibrate("full")
    assert "is poor. Look first at channel 1 " in made.warnings[-1]


def test_a_broken_state_is_not_taken_for_a_glitch_and_is_not_used():
    array = rigged(lambda phase, atten: np.where((np.arange(6) == 2) & (phase == 40), -1, 1))
    made = array.calibrate()
    assert (2, 0, 40) in made.audit.unusable
    assert "even when taken again" in made.warnings[0]
    assert 40 << 16 not in made.channels(array.design(effort=0).design.array)[2].states


@pytest.mark.parametrize("after", [140, 226])
def test_a_channel_that_changes_during_the_calibration_is_measured_again(after):
    readings = iter(range(10**6))
    array = rigged(lambda phase, atten: np.where(np.arange(6) == 1, 1 + 0.3j * (next(readings) > after), 1))
    made = array.calibrate()
    paths = made.tables.gains(np.zeros(6, int), np.zeros(6, int)) / PATHS / 1j ** np.arange(6)
    assert paths[1] / paths[[0, 2, 3, 4, 5]].mean() == pytest.approx(1 + 0.3j, abs=0.08)
    assert made.trim_readings


def test_a_trim_keeps_what_it_cannot_explain_and_refuses_what_no_longer_fits():
    extra_deg = [0]
    array = rigged(lambda phase, atten: np.exp(1j * np.radians(extra_deg[0]) * (phase & 1)))
    assert array.calibrate("full").error < 0.005
    extra_deg[0] = 3
    # Half of the states are 3° from the others, which is an RMS error of 2.6 %.
    assert array.trim().error == pytest.approx(0.026, rel=0.25)
    extra_deg[0] = 40
    with pytest.raises(HardwareError, match="no longer fits"):
        array.trim()


def test_a_trim_sees_a_channel_freeze():
    now = [healthy]
    array = rigged(lambda phase, atten: now[0](phase, atten))
    array.calibrate()
    now[0] = frozen
    assert (array.trim().frozen, array.calibration.warnings) == (
        [5],
        ("Elements [5] have died or frozen since the calibration.",),
    )


@BOTH
@pytest.mark.parametrize(("fault", "elements"), [(backwards, range(6)), (one_backwards, [4])])
def test_check_names_a_backwards_attenuator_and_leaves_it_quiet(receiver, fault, elements):
    array = rigged(fault, receiver)
    assert faults(array) == [("backwards", element) for element in elements]
    assert abs(array.simulator.field(0)) < 6 * 10 ** (-31.4 / 20)
    array.park()
    assert abs(array.simulator.field(0)) < 6 * 10 ** (-31.4 / 20)


@BOTH
def test_calibrate_allows_for_backwards_attenuators_and_leaves_them_quiet(receiver):
    array = rigged(backwards, receiver)
    made = array.calibrate()
    assert (made.error < 0.02, "work backwards" in made.warnings[0]) == (True, True)
    assert array.simulator.codes.atten == (0,) * 6


@pytest.mark.parametrize(("stage", "bit"), [("phase", 9), ("phase", 8), ("atten", 11)])
def test_check_finds_a_stuck_top_bit_of_a_wide_stage(stage, bit):
    stuck = {"stuck": [{"element": 1, "stage": stage, "bit": bit}]}
    array = Controller.open(make_profile(3, feed=feed(10, 12, 0.008), receiver=COMPLEX, simulator=stuck))
    assert faults(array) == [("stuck-bit", 1)]


def test_check_says_which_bits_it_could_not_see():
    report = Controller.open(make_profile(3, feed=feed(12, 6), receiver=COMPLEX, simulator={})).check()
    assert report.ok
    assert report.warnings[0].startswith("The phase bits [0, 1, 2, 3")
    assert "every bit that was tested" in report.findings[-1].message


def test_check_finds_bits_in_the_wrong_order():
    def exchanged(phase, atten):
        phase[2] = phase[2] & 0b010111 | (phase[2] & 8) << 2 | (phase[2] & 32) >> 2

    assert set(faults(rigged(exchanged))) == {("wrong-step", 2)}


def test_a_one_bit_board_read_by_power_is_not_told_that_its_cables_are_swapped():
    report = Controller.open(make_profile(6, feed=feed(1, 6), receiver=POWER, turntable={}, simulator={})).check()
    assert report.ok
    assert "order" not in [finding.kind for finding in report.findings]
    assert "order of the elements was not tested" in report.warnings[0]


def test_check_and_calibrate_expect_a_lagging_shifter_to_lag():
    lagging = SIX_BITS | {"phase_shifter": {"bits": 6, "direction": "lag"}}
    array = Controller.open(make_profile(4, feed=lagging, receiver=COMPLEX, simulator={}))
    assert array.check().ok
    assert array.calibrate().warnings == ()


@pytest.mark.parametrize("where", ["receiver", "shifters"])
def test_a_mirror_image_counts_as_error_only_if_it_is_the_receivers(where):
    array = rigged(lambda phase, atten: 1 + 0.1 * np.exp(-4j * np.pi * phase / 64) * (where == "shifters"))
    if where == "receiver":
        read = array._rig.read
        array._rig.read = lambda: (value := read()) + 0.1j * value.conjugate()
    assert array.calibrate().error == pytest.approx(0.1 if where == "receiver" else 0, abs=0.02)


@pytest.mark.slow
def test_a_receiver_with_the_wrong_sign_of_phase_is_found_with_a_turntable_and_assumed_without():
    def conjugating(**sections):
        array = rigged(healthy, **sections)
        read = array._rig.read
        array._rig.read = lambda: read().conjugate()
        return array

    with pytest.raises(HardwareError, match="phase has the wrong sign"):
        conjugating(turntable={}).calibrate()
    array = conjugating()
    assert "trusts the receiver's sign" in array.calibrate().warnings[1]
    assert "direction of phase" in array.design(effort=0).assumed

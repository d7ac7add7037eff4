import pytest
from endfire.controller import Controller
from endfire.drivers import Codes
from endfire.profiles import HardwareError
from endfire.sim import Fault
from soak import soak
from transports import PROTOCOLS, TRANSPORTS, can_see, connected

OLD = Codes((1, 2, 3, 4), (5, 6, 7, 8))
NEW = Codes((60, 50, 40, 30), (20, 10, 13, 0))
MAIN = ["dialect", "commands", "bridge", "spidriver"]
RECOVERABLE = ["deaf", "banner", "echo", "crlf", "split", "corrupt", "drop", "mute", "late", "reboot", "garble"]
FATAL = ["refuse", "silence", "unplug", "identity", "readback"]


def cases(protocols, kinds):
    return [(protocol, kind) for protocol in protocols for kind in kinds if can_see(protocol, kind)]


def requests_in_an_update(protocol):
    with connected(protocol, "in-process") as (board, bench):
        board.program(NEW)
        return bench._wire("board")._requests


@pytest.mark.slow
@pytest.mark.parametrize(("protocol", "kind"), cases(PROTOCOLS, RECOVERABLE))
def test_recovery_wherever_the_fault_strikes(protocol, kind):
    count = requests_in_an_update(protocol)
    for at in range(0, count, 1 + count // 100):
        with connected(protocol, "in-process", timeout=1, startup=2.5) as (board, bench):
            bench.inject(Fault(kind, at))
            board.program(NEW)
            assert bench.codes == NEW, at


@pytest.mark.parametrize("protocol", MAIN)
def test_a_late_reply_does_not_hide_a_restart_just_after_it(protocol):
    for at in range(requests_in_an_update(protocol)):
        with connected(protocol, "in-process", timeout=1, startup=2.5) as (board, bench):
            bench.inject(Fault("late", at, seconds=1.5), Fault("reboot", at + 1, seconds=0.1))
            board.program(NEW)
            assert bench.codes == NEW, at


@pytest.mark.parametrize(("protocol", "kind"), cases(PROTOCOLS, FATAL))
def test_failure_is_quick_and_latches_nothing(protocol, kind):
    with connected(protocol, "in-process", timeout=1, startup=2.5) as (board, bench):
        if kind != "identity":
            board.program(OLD)
        before, latches, start = bench.codes, bench.board.latch_events, board.port.link.now()
        bench.inject(kind)
        with pytest.raises(HardwareError) as error:
            board.program(NEW)
        # Through a SPIDriver, a selected chip acts on bytes before their CRC can be checked.
        if (protocol, kind) != ("spidriver-dac", "readback"):
            assert (bench.codes, bench.board.latch_events) == (before, latches)
        assert board.port.link.now() - start < 8  # simulated seconds
        doubtful = [("spidriver-adar", "refuse"), ("spidriver-dac", "refuse"), ("spidriver-dac", "readback")]
        assert error.value.state == ("unknown" if (protocol, kind) in doubtful else "previous")
        bench.inject()
        board.program(NEW, only_changes=True)
        assert bench.codes == NEW


@pytest.mark.slow
@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("stop", ["silence", "unplug", "ctrl-c"])
def test_the_reported_state_is_true_wherever_the_update_stops(protocol, stop):
    states = set()
    for at in range(1000):
        with connected(protocol, "in-process") as (board, bench):
            board.program(OLD)
            if stop == "ctrl-c":
                board.port.link.read = interrupting(board.port.link.read, at)
            else:
                bench.inject(Fault(stop, at))
            try:
                board.program(NEW)
            except (HardwareError, KeyboardInterrupt) as error:
                states.add(error.state)
                assert error.state == "unknown" or bench.codes == OLD, at
            else:
                assert bench.codes == NEW
                break
    assert states == {"previous", "unknown"}


def interrupting(read, after):
    calls = iter(range(after))

    def reading(timeout_s):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return read(timeout_s)

    return reading


@pytest.mark.slow
@pytest.mark.parametrize("transport", TRANSPORTS[2:4])
@pytest.mark.parametrize("protocol", MAIN)
def test_recovery_on_real_links(protocol, transport):
    first = 66 if protocol == "spidriver" else 2
    with connected(protocol, transport, timeout=0.1, startup=1) as (board, bench):
        for faults in (
            [Fault("deaf", seconds=0.4), "banner", "echo", "crlf", "split"],
            *([Fault(kind, 2, seconds=0.15)] for kind in ("corrupt", "drop", "late", "reboot")),
            [Fault("reboot", first, seconds=0)],
        ):
            bench.inject(*faults)
            codes = OLD if bench.codes == NEW else NEW
            board.program(codes)
            assert bench.codes == codes, faults


@pytest.mark.slow
@pytest.mark.parametrize("transport", TRANSPORTS[2:4])
@pytest.mark.parametrize(("protocol", "kind"), cases(MAIN, FATAL))
def test_failure_on_real_links(protocol, kind, transport):
    with connected(protocol, transport, timeout=0.1, startup=0.1) as (board, bench):
        bench.inject(Fault(kind, at=0 if kind == "identity" else 2))
        with pytest.raises(HardwareError, match="Nothing was latched"):
            board.program(NEW)
        assert bench.board.latch_events == 0


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_short_soak_never_reports_a_wrong_success(protocol):
    counts = soak(protocol, 100 if "-" in protocol else 500, seed=1)
    assert counts["wrong"] == 0
    assert counts["recovered"] > 0
    assert counts["failed"] < 0.15 * counts.total()


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_link_check_leaves_the_beam_alone(protocol):
    with connected(protocol, "in-process") as (board, bench):
        board.program(OLD)
        assert board.check()[1] == 1
        assert bench.codes == OLD
        board.program(NEW, only_changes=True)
        assert bench.codes == NEW
        bench.inject("silence")
        with pytest.raises(HardwareError, match="no (usable )?answer"):
            board.check()


def test_park():
    with Controller.open("arduino", dry_run=True) as array:
        array.apply(effort=0)
        assert array.park().confirmed
    assert array.simulator.codes.atten == (63,) * 10

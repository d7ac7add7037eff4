"""An antenna between the frequencies of its files, against NEC-2 at that very frequency."""

import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from arrays import HALF_CUT, dipole_s, pattern_rows, places, touchstone_text
from endfire.controller import Codes, Controller, InputError
from endfire.profiles.datafiles import MeasuredData
from helpers import make_profile, require

COUNT, SPACING, HERTZ = 6, 0.25, 2.4e9
THETA_DEG = np.arange(0, 181, 5)
Dipoles = runpy.run_path(str(Path(__file__).parents[2] / "examples/nec_to_board.py"))["Dipoles"]


@cache
def solved(ratio):
    """The S-matrix and the patterns at this multiple of the frequency."""
    require("nec2c", "nec2c")
    model = Dipoles(COUNT, SPACING * ratio, round(0.47 * ratio, 6), 0.001 * ratio, 11)
    return [np.transpose(each) for each in zip(*(model.solve(wave, 5) for wave in np.eye(COUNT)), strict=True)]


def with_matrices(folder, by_ratio, **keys):
    (folder / "a.s6p").write_text(touchstone_text({HERTZ * ratio: s for ratio, s in by_ratio.items()}))
    return make_profile(COUNT, SPACING, array={"coupling": "a.s6p", "element": "dipole"} | keys, folder=folder)


def with_patterns(folder, by_ratio, theta_deg=THETA_DEG, spacing=SPACING, **keys):
    rows = (pattern_rows(fields, theta_deg, f",{HERTZ * ratio:.0f}") for ratio, fields in by_ratio.items())
    (folder / "p.csv").write_text("element,theta_deg,gain_db,phase_deg,frequency_hz\n" + "".join(rows))
    count = next(iter(by_ratio.values())).shape[1]
    return make_profile(count, spacing, array={"element_patterns": "p.csv", "element": "dipole"} | keys, folder=folder)


def from_nec(kind, folder, ratios, **keys):
    if kind == "coupling":
        return with_matrices(folder, {ratio: solved(ratio)[0] for ratio in ratios}, **keys)
    return with_patterns(folder, {ratio: solved(ratio)[1] for ratio in ratios}, **keys)


def test_a_matched_port_is_interpolated_through_its_null_and_not_round_it(tmp_path):
    found = MeasuredData(from_nec("coupling", tmp_path, (0.99, 1.01))).coupling.at(HERTZ)
    assert found == pytest.approx(solved(1)[0], abs=0.02)


def test_the_simulator_has_the_true_antenna_between_frequencies_too(tmp_path):
    fields = []
    for ratios in ((0.99, 1.01), (1,)):
        with Controller.open(from_nec("coupling", tmp_path, ratios)) as array:
            array.send(Codes.of([0, 20, 40, 60, 16, 36], [0] * COUNT))
            fields.append(array.simulator.field(THETA_DEG))
    between, exact = (np.abs(each) / np.abs(each).max() for each in fields)
    assert between == pytest.approx(exact, abs=0.01)


def test_a_matrix_behind_long_cables_keeps_its_size(tmp_path):
    s = dipole_s(COUNT, SPACING)
    profile = with_matrices(tmp_path, {0.999: s * np.exp(1j), 1.001: s * np.exp(-1j)}, accept=["sweep", "delay"])
    assert MeasuredData(profile).coupling.at(HERTZ) == pytest.approx(s, abs=1e-5)


@pytest.mark.parametrize("kind", ["coupling", "patterns"])
def test_wide_steps_are_refused_narrower_ones_warned_of_and_fine_ones_pass(tmp_path, kind):
    with pytest.raises(InputError, match=r"2\.4 GHz lies between 2\.208 and 2\.484 GHz.*accept: \[sweep\]"):
        getattr(MeasuredData(from_nec(kind, tmp_path, (0.92, 1.035))), kind)
    for ratios, count in (((0.984, 1.016), 1), ((0.996, 1.004), 0), ((0.92, 1, 1.035), 0)):
        data = MeasuredData(from_nec(kind, tmp_path, ratios))
        assert getattr(data, kind)
        assert ["lies between" in note for note in data.notes] == [True] * count


def test_a_long_rows_phases_must_not_turn_too_far_between_frequencies(tmp_path):
    by_ratio = {ratio: places(40, 0.5 * ratio, HALF_CUT) for ratio in (0.97, 1.03)}
    with pytest.raises(InputError, match="lies between"):
        assert MeasuredData(with_patterns(tmp_path, by_ratio, HALF_CUT, spacing=0.5)).patterns


def test_a_band_between_wide_steps_has_not_passed(tmp_path):
    ratios, request = (0.92, 1, 1.035), {"sll_db": -15, "hpbw_deg": 70, "effort": 0.1}
    array = Controller.open(from_nec("patterns", tmp_path, ratios))
    assert (beam := array.design(**request)).meets_spec
    assert any("lies between" in warning for warning in array.bandwidth(beam).warnings)
    banded = array.design(band="4 %", **request)
    assert (banded.meets_spec, "lies between 2.208 and 2.4 GHz" in banded.verdict.doubts[0]) == (False, True)
    accepted = Controller.open(from_nec("patterns", tmp_path, ratios, accept=["sweep"])).design(band="4 %", **request)
    assert (accepted.meets_spec, "between their frequencies" in " ".join(accepted.verdict.assumed)) == (True, True)

"""Beams from solvers' files: the whole sphere, other programs' cuts, and NEC-2's own verdict."""

import shutil
from dataclasses import replace
from types import SimpleNamespace

import far_fields as ff
import numpy as np
import pytest
from arrays import dipole_s
from endfire.controller import Controller
from endfire.controller.codes.scorer import FINE, _Reader
from endfire.controller.maths.figures import measure_figures
from endfire.controller.results.comparison import Comparison
from endfire.profiles import InputError
from endfire.profiles.datafiles import MeasuredData
from helpers import read_cut, require

XY = {"axis": "x", "plane": "xy"}
BEAM = {"sll": -20, "hpbw": 56}


def designed(folder, patterns, beam, **request):
    profile = ff.profile_of(folder, len(patterns), ff.write(folder, "ffs", patterns), beam, **XY)
    with Controller.open(profile) as array:
        return profile, array.design(**{"quantizer": "nearest"} | request)


def summed(patterns, waves):
    return replace(patterns[0], e=sum(wave * each.e for wave, each in zip(waves, patterns, strict=True)))


@pytest.mark.parametrize("beam", [{"method": "max-directivity", "wng": -10}, {"method": "uniform", "steer": 60}])
def test_the_sphere_gives_the_power_that_lossless_dipoles_accept(tmp_path, beam):
    _, found = designed(tmp_path, ff.textbook(4), beam)
    waves, figures = found.gains, found.predicted
    accepted = 1 - np.linalg.norm(dipole_s(4, ff.SPACING) @ waves) ** 2 / np.linalg.norm(waves) ** 2
    # The textbook rounds 73.13 Ω to 73.1 Ω, which a superdirective beam magnifies.
    assert figures.realized_gain_dbi - figures.directivity_dbi == pytest.approx(10 * np.log10(accepted), abs=0.05)
    array, goal = found.design.array, SimpleNamespace(widest_hpbw_deg=60, safe_hpbw_deg=60)
    in_search = 1 / _Reader(goal, array, FINE.density)(waves[None]).mean[0]
    assert [array.directivity(waves), in_search] == pytest.approx([figures.directivity] * 2, rel=1e-4)
    assert not [each for each in found.warnings if "One cut" in each or "outside the cut" in each]


@pytest.mark.parametrize(("axis", "plane", "rows"), [("x", "xy", 13), ("x", "xy", 7), ("z", "xz", 13)])
def test_a_ground_plane_doubles_the_directivity(tmp_path, axis, plane, rows):
    free, found = ff.textbook(4, axis, plane), []
    above = ff.basis(free[0].theta, free[0].phi)[0] @ ff.across(axis, plane) > -1e-9
    grounded = [replace(each, theta=each.theta[:rows], e=(each.e * above[..., None])[:rows]) for each in free]
    for patterns in (free, grounded):
        profile = ff.profile_of(tmp_path, 4, ff.write(tmp_path, "ffs", patterns), axis=axis, plane=plane)
        with Controller.open(profile) as array:
            found.append(array.design(quantizer="nearest"))
    assert found[1].predicted.directivity == pytest.approx(2 * found[0].predicted.directivity, rel=1e-4)
    assert any("stops at the horizon" in each for each in found[1].warnings) == (rows == 7)


@pytest.mark.parametrize("ground", [[], ["GN 1"]])
def test_nec_says_whether_its_upper_half_is_all(tmp_path, ground):
    require("nec2c", shutil.which("nec2c"))
    for n, waves in enumerate(np.eye(2)):
        # The wires lie along y, a quarter of a wavelength up.
        cards = [*ground, "RP 0 10 37 1000 0 0 10 10"]
        ff.run_nec(tmp_path / f"{n}.out", waves, plane="xz", cards=cards, height=0.25)
    data = MeasuredData(ff.profile_of(tmp_path, 2, "{element}.out", axis="x", plane="xz"))
    assert (bool(data.patterns.sphere), data.notes) == (bool(ground), [])


def test_a_lobe_outside_the_cut_is_reported_and_costs_directivity(tmp_path):
    plain = ff.textbook(4)
    outward = ff.basis(plain[0].theta, plain[0].phi)[0]
    # One port's cable radiates the other polarisation, backwards and upwards.
    stray = 3 * np.exp(40 * (outward @ [-(0.5**0.5), 0, 0.5**0.5] - 1))
    leaky = [replace(plain[0], e=plain[0].e + stray[..., None] * [0, 1]), *plain[1:]]
    (_, clean), (_, found) = (designed(tmp_path, each, {"method": "uniform"}) for each in (plain, leaky))
    assert any("135° from the axis and 45° out of the cut" in each for each in found.warnings)
    assert found.predicted.sll_db == pytest.approx(clean.predicted.sll_db, abs=0.01)
    assert found.predicted.directivity < 0.995 * clean.predicted.directivity


@pytest.mark.parametrize(("toward", "angle"), [("last", 135), ("first", 45)])
def test_a_lobe_in_the_other_polarisation_is_not_called_outside_the_cut(tmp_path, toward, angle):
    plain = ff.textbook(4)
    stray = 30 * np.exp(40 * (ff.basis(plain[0].theta, plain[0].phi)[0] @ [-(0.5**0.5), 0.5**0.5, 0] - 1))
    leaky = [replace(plain[0], e=plain[0].e + stray[..., None] * [0, 1]), *plain[1:]]
    files, accepted = ff.write(tmp_path, "ffs", leaky), {"accept": ["passivity", "convention", "shape"]}
    profile = ff.profile_of(tmp_path, 4, files, array=accepted, polarisation="theta", **XY)
    with Controller.open(profile) as array:
        found = array.design(quantizer="nearest", toward=toward)
    total = summed(leaky, found.gains).e[6]
    level_db = ff.db(*total[9]) - ff.db(total[0 if toward == "last" else 12, 0])
    assert any(f"other polarisation counted: {level_db:+.1f} dB, {angle}° from" in each for each in found.warnings)
    assert not any("outside the cut" in each for each in found.warnings)


def test_half_the_power_on_the_axis_names_the_polarisation(tmp_path):
    profile = ff.profile_of(tmp_path, 4, ff.write(tmp_path, "ffs", ff.textbook(4)), polarisation="rhcp", **XY)
    with Controller.open(profile) as array:
        said = " ".join(array.design(quantizer="nearest").warnings)
    assert "+3.0 dB, on the axis, where that has 50% of the power. Check `polarisation`" in said
    assert "outside the cut" not in said


def test_a_band_stretches_a_sphere_of_one_frequency(tmp_path):
    _, found = designed(tmp_path, ff.textbook(4), {"method": "uniform", "band": "10 %"})
    edge = found.design.array.band[-1]
    true = np.stack([each.e for each in ff.textbook(4, hertz=1.05 * ff.HERTZ)], axis=-1)[:, :-1]
    assert np.abs(edge.sphere.fields - true).max() < np.abs(found.design.array.sphere.fields - true).max() / 2


@pytest.mark.parametrize("toward", ["last", "first"])
def test_another_programs_cut_is_set_against_the_prediction(tmp_path, toward):
    patterns = ff.textbook(4)
    profile, beam = designed(tmp_path, patterns, {"method": "uniform"}, toward=toward)
    (tmp_path / "same.ffe").write_text("\n".join(ff.ffe(summed(ff.textbook(4, "z", "yz"), beam.gains))) + "\n")
    assert Comparison.of(tmp_path / "same.ffe", profile, beam, "z", "yz").difference_db < -80
    other = summed(patterns, beam.gains * [1, 1, 1, 0])
    (tmp_path / "cut.txt").write_text("".join(f"{p} {ff.db(*e)}\n" for p, e in zip(other.phi, other.e[6], strict=True)))
    assert Comparison.of(tmp_path / "cut.txt", profile, beam, None, None).difference_db > -20
    with pytest.raises(InputError, match="does not hold the axis"):
        Comparison.of(tmp_path / "same.ffe", profile, beam, "z", None)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ('"dB(GainPhi) []","dB(GainTheta) []","dB(GainTotal) []"', "-200,-3,{db}"),
        ('"dB(GainPhi) []","dB(GainTheta) []"', "-200,{db}"),
        ('"GainTotal [dB]"', "{db}"),
    ],
)
def test_a_compared_report_gives_its_whole_gain(tmp_path, heading, cells):
    patterns = ff.textbook(4)
    profile, beam = designed(tmp_path, patterns, {"method": "uniform"})
    whole = summed(patterns, beam.gains)
    rows = (f"90,{p},{cells.format(db=ff.db(*e))}\n" for p, e in zip(whole.phi, whole.e[6], strict=True))
    (tmp_path / "b.csv").write_text(f'"Theta [deg]","Phi [deg]",{heading}\n' + "".join(rows))
    assert Comparison.of(tmp_path / "b.csv", profile, beam, None, None).difference_db < -80
    (tmp_path / "b.csv").write_text("Angle (deg),Gain (dBi)\n0,1\n5,2\n")
    with pytest.raises(InputError, match="theta_deg,gain_db"):
        Comparison.of(tmp_path / "b.csv", profile, beam, None, None)


def test_a_beam_along_the_elements_null_is_told_to_steer(tmp_path):
    plain = ff.textbook(4)
    across = 1 - ff.basis(plain[0].theta, plain[0].phi)[0][..., 0] ** 2 + 1e-5
    _, found = designed(
        tmp_path, [replace(each, e=each.e * across[..., None]) for each in plain], BEAM, quantizer="search", effort=0.1
    )
    assert any("radiate almost nothing along the axis" in each for each in found.warnings)


@pytest.mark.slow
def test_the_report_shows_each_compared_cut(tmp_path, cli):
    patterns = ff.textbook(4)
    profile, beam = designed(tmp_path, patterns, {"method": "uniform"})
    (tmp_path / "p.yaml").write_text(profile.origin.text)
    whole = summed(patterns, beam.gains)
    (tmp_path / "a$b$.ffs").write_text("\n".join(ff.ffs(whole)) + "\n")
    rows = (f"0,90,{p},{abs(e[0]) ** 2}\n" for p, e in zip(whole.phi, whole.e[6], strict=True))
    (tmp_path / "b.csv").write_text('"w [mm]","Theta [deg]","Phi [deg]","GainTotal []"\n' + "".join(rows))
    flags = ["--compare", tmp_path / "a$b$.ffs", "--compare", tmp_path / "b.csv", "--output", tmp_path / "r.html"]
    done = cli("report", tmp_path / "p.yaml", *flags, "--quantizer", "nearest", "--json")
    assert [each["difference_db"] < -80 for each in done.json["compared"]] == [True, True]
    assert "2: b.csv" in (tmp_path / "r.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("beam", [BEAM, BEAM | {"band": "2 %"}])
def test_the_search_keeps_the_true_directivity(tmp_path, beam):
    _, found = designed(tmp_path, ff.textbook(6, step=10), beam, quantizer="search")
    assert found.meets_spec and not [each for each in found.warnings if "directivity" in each]


@pytest.mark.slow
def test_one_nec_array_gives_one_beam_in_every_format_and_along_every_axis(tmp_path):
    require("nec2c", shutil.which("nec2c"))
    count, beam, found = 8, {"sll": -25, "hpbw": 44}, {}
    for axis, plane in [("x", "xy"), ("-y", "yz"), ("z", "xz")]:
        (folder := tmp_path / axis).mkdir()
        patterns = [ff.run_nec(folder / f"nec{n}.txt", each, axis, plane) for n, each in enumerate(np.eye(count))]
        for kind in ("nec2c", *ff.FORMATS):
            files = "nec{element}.txt" if kind == "nec2c" else ff.write(folder, kind, patterns)
            with Controller.open(ff.profile_of(folder, count, files, beam, axis=axis, plane=plane)) as array:
                found[kind, axis] = array.design(quantizer="nearest")
                if (kind, axis) == ("ffd", "-y"):
                    searched = array.design()
    # The same waves, and each reading's own ideal ones.
    for figures in (
        [measure_figures(each.design.array, searched.gains) for each in found.values()],
        [each.ideal for each in found.values()],
    ):
        for name in ("sll_db", "hpbw_deg", "directivity_dbi", "realized_gain_dbi"):
            print(name, spread := np.ptp([getattr(each, name) for each in figures]))
            assert spread < 0.1, name

    whole = ff.run_nec(tmp_path / "beam.txt", searched.gains, step=1)
    power, predicted = (np.abs(whole.e) ** 2).sum(axis=2)[:, :-1], searched.predicted
    width, level = read_cut(whole.e[90, :181, 0], whole.phi[:181])[:2]
    mean = np.average(power.mean(axis=1), weights=np.sin(np.radians(whole.theta)))
    gain_dbi, directivity_dbi = (10 * np.log10(power[90, 0] / each) for each in (sum(abs(searched.gains) ** 2), mean))
    print(predicted, width, level, gain_dbi, directivity_dbi, searched.warnings)
    assert searched.meets_spec and level < -25
    in_nec = [level, gain_dbi, directivity_dbi]
    assert in_nec == pytest.approx([predicted.sll_db, predicted.realized_gain_dbi, predicted.directivity_dbi], abs=0.1)
    assert width == pytest.approx(predicted.hpbw_deg, abs=0.2)

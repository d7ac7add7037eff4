"""A damaged file gives an error that names it, or only numbers that the file holds, each in its right place."""

import random

import networks
import numpy as np
import pytest
from arrays import dipole_s, touchstone_text
from endfire.profiles import InputError
from endfire.profiles.checks.unprofiled import describe_and_check
from endfire.profiles.formats import touchstone
from endfire.profiles.formats.readers import read_coupling, read_states
from helpers import make_profile

S = dipole_s(3, 0.25)
TABLE = "code,gain_db,phase_deg\n0,-2.00,10.0\n1,-5.10,11.0\n2,-8.30,13.0\n"


def sweep(s):
    return touchstone_text({hertz: s * (1 - n / 50) for n, hertz in enumerate(networks.HERTZ)})


#: The file to damage, its text, and what the profile says of it.
FORMATS = {
    "touchstone": ("a.s3p", sweep(S), "a.s3p"),
    "large touchstone": ("a.s3p", sweep(S), "a.s3p"),
    "pairs": ("p1_2.s2p", sweep(S[:2, :2]), "p{port}_{port}.s2p"),
    "mdif": ("a.mdf", networks.mdif(), {"states": "a.mdf"}),
    "ads": ("a.mdf", networks.ads_mdif(), {"states": "a.mdf"}),
    "citi": ("a.cti", networks.citi(), {"states": "a.cti"}),
    "keysight": ("s0.csv", networks.keysight(), {"states": "s{code}.csv"}),
    "rohde": ("s0.csv", networks.rohde(), {"states": "s{code}.csv"}),
    "columns": ("a.csv", networks.columns(), {"states": "a.csv", "step": 3}),
    "majors": ("a.csv", TABLE, {"states": "a.csv", "step": 3, "cascade": True}),
}


def cut_off(text, rng):
    return text[: rng.randrange(len(text))]


def cell_changed(text, rng):
    place = rng.choice([n for n, mark in enumerate(text) if mark == "."])
    return text[:place] + rng.choice(["x", "nan", "..", "#N/A", " . ", "e999999 ", "\0"]) + text[place + 1 :]


def row_repeated(text, rng):
    lines = text.splitlines(keepends=True)
    row = rng.randrange(len(lines))
    return "".join(lines[: row + 1] + lines[row:])


def rows_exchanged(text, rng):
    lines = text.splitlines(keepends=True)
    row = rng.randrange(len(lines) - 1)
    lines[row : row + 2] = lines[row + 1], lines[row]
    return "".join(lines)


def numbers(folder, use):
    """By code and frequency."""
    if isinstance(use, str):
        spectra = {0: read_coupling(folder / use, 2 if "{" in use else 3, 2.4e9)[0]}
    else:
        key = "attenuator" if "step" in use else "phase_shifter"
        profile = make_profile(2, feed={"phase_shifter": {"bits": 2}} | {key: {"bits": 2} | use}, folder=folder)
        spectra = read_states(profile, getattr(profile.feed, key), use["states"]).tables[None]
    return {
        (code, hertz): row
        for code, each in spectra.items()
        for hertz, row in zip([0] if each.frequencies_hz is None else each.frequencies_hz, each.values, strict=True)
    }


@pytest.mark.parametrize("seeds", [range(5), pytest.param(range(5, 150), marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", FORMATS)
def test_damage_is_refused_or_harmless(tmp_path, monkeypatch, kind, seeds):
    name, text, use = FORMATS[kind]
    if kind == "large touchstone":
        monkeypatch.setattr(touchstone, "LAZY_FROM_BYTES", 0)
    (tmp_path / name).write_text(text)
    clean, refused = numbers(tmp_path, use), 0
    for seed in seeds:
        for damage in (cut_off, cell_changed, row_repeated, rows_exchanged):
            damaged = damage(text, random.Random(seed))
            (tmp_path / name).write_text(damaged)
            try:
                describe_and_check(tmp_path / name)
                read = numbers(tmp_path, use)
            except InputError as error:
                assert name in str(error)
                refused += 1
                continue
            if leaves_no_trace(kind, damage, damaged):
                continue
            assert all(np.allclose(clean[key], row) for key, row in read.items()), damaged
    assert refused


def leaves_no_trace(kind, damage, damaged):
    """The cases that docs/antennas.md owns up to."""
    # CITI's rows carry no frequency or setting, and a short file shows no fixed number of decimals.
    too_short = (
        damage is cut_off and not damaged.endswith("\n") and sum(row[:1].isdigit() for row in damaged.split("\n")) < 4
    )
    return too_short or (kind == "citi" and damage is rows_exchanged)

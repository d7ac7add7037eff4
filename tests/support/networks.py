"""One set of four states, written in each format by plain string formatting."""

import inspect
import re

import numpy as np

HERTZ = np.array([2.2e9, 2.3e9, 2.4e9, 2.5e9, 2.6e9])
#: By code and frequency: a 2-bit shifter behind a short line.
S21 = (0.7 - 0.01 * np.arange(4))[:, None] * np.exp(1j * (np.arange(4)[:, None] * 1.55 - HERTZ * 1e-9))
S11, S12 = 0.05 + 0.02j, 0.01 - 0.03j


def ri(value, between=" "):
    return f"{value.real:.6f}{between}{value.imag:.6f}"


def db(value, between=" "):
    return f"{20 * np.log10(abs(value)):.5f}{between}{np.angle(value, deg=True):.4f}"


def mdif(settings=(0, 1, 2, 3), name="state", more=""):
    blocks = (
        f"{more}VAR {name} = {setting}\nBEGIN ACDATA\n# GHz S DB R 50\n% F n11x n11y n12x n12y n21x n21y n22x n22y\n"
        + "".join(f"{hz / 1e9:.1f} {db(S11)} {db(S12)} {db(s)} {db(S11)}\n" for hz, s in zip(HERTZ, row, strict=True))
        + "END\n"
        for setting, row in zip(settings, S21, strict=True)
    )
    return "".join(blocks)


def ads_mdif():
    blocks = (
        f"VAR angle(real) = {90.0 * code:e}\nBEGIN Sweep1.SP\n% freq(real) S[1,1](complex)\n% S[2,1](complex)\n"
        + "".join(f"{hz:.0f} {ri(S11)}\n  {ri(s)}\n" for hz, s in zip(HERTZ, row, strict=True))
        + "END\n"
        for code, row in enumerate(S21)
    )
    return "".join(blocks)


def citi():
    return (
        "CITIFILE A.01.00\nNAME DATA\nVAR state MAG 4\nVAR freq MAG 5\nDATA S[2,1] DBANGLE\n"
        "VAR_LIST_BEGIN\n1\n2\n3\n4\nVAR_LIST_END\nSEG_LIST_BEGIN\nSEG 2.2e9 2.6e9 5\nSEG_LIST_END\nBEGIN\n"
        + "".join(f"{db(s, ',')}\n" for s in S21.ravel())
        + "END\n"
    )


def keysight(code=0):
    rows = "".join(f"{hz:.0f},{ri(s, ',')}\n" for hz, s in zip(HERTZ, S21[code], strict=True))
    return f"!CSV A.01.01\n\nBEGIN CH1_DATA\nFreq(Hz),S21(REAL),S21(IMAG)\n{rows}END\n"


def rohde(code=0):
    rows = "".join(f"{hz:.0f};{db(s, ';')};\n" for hz, s in zip(HERTZ, S21[code], strict=True))
    return f"# Version 1.00\n#\nfreq[Hz];db:Trc1_S21;ang:Trc1_S21;\n{rows}"


def columns():
    """A 2-bit attenuator of 3 dB steps, as loss."""
    rows = (f"{hz:.0f}," + ",".join(f"{code * (3 + hz * 1e-10):.3f}" for code in range(4)) + "\n" for hz in HERTZ)
    return "Frequency(Hz),0.0,3.0,6.0,9.0\n" + "".join(rows)


def by_scikit_rf(network, version, **options):
    """Its older releases write only version 1, whose rows are then put under the keywords of version 2."""
    if "version" in inspect.signature(network.write_touchstone).parameters:
        return network.write_touchstone(return_string=True, version=version, **options)
    text = network.write_touchstone(return_string=True, **options)
    if version == "1.0":
        return text
    keywords = f"[Number of Ports] {network.nports}\n" + "[Two-Port Data Order] 21_12\n" * (network.nports == 2)
    keywords += f"[Number of Frequencies] {len(network.f)}\n[Network Data]\n"
    return re.sub(r"(?m)^#.*\n", lambda line: f"[Version] 2.0\n{line[0]}{keywords}", text, count=1) + "[End]\n"

"""Profiles, links and an independent reading of patterns, for all the tests."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from endfire.drivers import Link
from endfire.profiles import parse_profile

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")

SIX_BITS = {"phase_shifter": {"bits": 6}, "attenuator": {"bits": 6, "step": 0.5}}
WORDS = {"set": "SET {channel} {phase} {atten}", "latch": "GO", "ack": "OK"}


def profile_text(elements=10, spacing=0.25, array=None, **sections):
    """A profile as JSON, which is also YAML. By default it is the demo's array and beam."""
    document = {
        "array": {"elements": elements, "frequency": "2.4 GHz", "spacing": f"{spacing} lambda", **(array or {})},
        "feed": SIX_BITS,
        "beams": {"main": {"sll": -25, "hpbw": 34.62}},
    }
    return json.dumps(document | sections, indent=1)


def make_profile(*arguments, folder=".", **sections):
    return parse_profile(profile_text(*arguments, **sections), folder=folder)


def feed(phase_bits, atten_bits=0, step=0.5, **more):
    attenuator = {"attenuator": {"bits": atten_bits, "step": step}} if atten_bits else {}
    return {"phase_shifter": {"bits": phase_bits}, **attenuator, **more}


THETA_DEG = np.linspace(0, 180, 18001)


def read_cut(field, theta_deg=THETA_DEG):
    """Width, side-lobe level and directivity by the book, sharing nothing with the product."""
    size = np.abs(field) / abs(field[0])
    below = np.argmax(size < 0.5**0.5)
    half = np.interp(0.5**0.5, size[[below, below - 1]], theta_deg[[below, below - 1]])
    null = below + np.argmax(np.diff(size[below:], append=np.inf) > 0)
    theta = np.radians(theta_deg)
    return 2 * half, 20 * np.log10(size[null:].max()), 2 / np.trapezoid(size**2 * np.sin(theta), theta)


def plain_field(weights, spacing=0.25, theta_deg=THETA_DEG):
    return np.exp(2j * np.pi * spacing * np.outer(np.cos(np.radians(theta_deg)), range(len(weights)))) @ weights


class Transcript(Link):
    """A link that requires exactly these writes, and gives these replies."""

    name = "transcript"

    def __init__(self, *exchanges):
        self.left = list(exchanges)
        self.reply = b""
        self.time = 0.0

    def write(self, data):
        assert self.left, f"unexpected {data!r}"
        expected, reply = self.left.pop(0)
        assert data == expected
        self.reply += reply

    def read(self, timeout_s):
        # One byte at a time, as the slowest link would.
        data, self.reply = self.reply[:1], self.reply[1:]
        if not data:
            self.sleep(timeout_s + 1e-9)
        return data

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds

    def close(self):
        pass


def require(packages, *present):
    """Skip unless these Debian packages' programs and files are here."""
    if not all(shutil.which(each) or (Path(each).is_absolute() and Path(each).exists()) for each in present):
        pytest.skip(f"needs the Debian packages {packages}")

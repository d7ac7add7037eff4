"""Pictures. matplotlib is slow to import, so import this module only where one is wanted."""

import io
from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...profiles import InputError
from ...profiles.files import PathLike
from ..maths.drift import Drift
from ..maths.figures import Figures
from ..maths.pattern import Complex, Real
from ..maths.specification import Specification
from ..maths.synthesis import Design
from ..storage.guard import PLOT, PLOT_MARK, REAL_MARK, write_output
from .markup import image
from .traces import Trace, band_traces, floor_db, trace

_FORMATS = ("png", "svg", "pdf")
# Small enough that its lettering stays readable on a phone.
_PANEL = (6, 3.6)
_STYLES = {
    "ideal": {"color": "0.45", "linestyle": "--", "linewidth": 1.1},
    "rounded": {"color": "#d55e00", "linewidth": 1.2},
    "band's ends": {"color": "#56b4e9", "linewidth": 0.8},
    "measured": {"color": "#009e73", "linestyle": "", "marker": "o", "markersize": 3},
}
_FOREIGN_COLOURS = ("#000000", "#cc79a7", "#e69f00", "#56b4e9")
_MAIN = {"color": "#0072b2", "linewidth": 1.8}


def draw_patterns(axes: Axes, traces: list[Trace], design: Design | None) -> None:
    polar, sll_db, nulls = axes.name == "polar", design and design.spec.sll_db, design.spec.aim.nulls if design else ()
    floor = floor_db(design and design.spec)
    colours = cycle(_FOREIGN_COLOURS)
    for each in traces:
        angle = np.radians(each.theta_deg) if polar else each.theta_deg
        style: dict = _STYLES.get(each.label.removeprefix("_"), _MAIN)
        if each.is_foreign:
            style = {"color": next(colours), "linestyle": "-.", "linewidth": 1}
        # A file's name is no formula.
        axes.plot(angle, np.maximum(each.level_db, floor), label=each.label.replace("$", r"\$"), **style)
    axes.set_ylim(floor, max(3, *(each.level_db.max() + 2 for each in traces)))
    axes.grid(True, alpha=0.3)
    if polar:
        axes.set_yticks(np.arange(0, floor, -20))
        return
    if sll_db is not None:
        axes.axhline(sll_db, color="black", linewidth=0.8, linestyle=":", label=f"asked: {sll_db:.4g} dB")
    for null in nulls:
        axes.fill_between(null[:2], null.level_db, axes.get_ylim()[1], color="#cc79a7", alpha=0.25, linewidth=1)
    axes.set(xlim=(-180, 180), xticks=range(-180, 181, 60), xlabel="angle from the axis, °", ylabel="dB")
    # Positive is towards the last element, on either side.
    ticks, sense = np.arange(-180, 181, 30), -1 if design and design.array.backward else 1
    above = axes.secondary_xaxis("top", xlabel="from broadside, °")
    above.set_xticks(ticks, [f"{each}".replace("-", "−") for each in sense * (90 - np.abs(ticks))], fontsize="small")
    axes.legend(loc="best" if design and design.spec.aim.is_steered else "upper right", fontsize="small")


def beam_figure(title: str, design: Design, gains: Complex, *extra: Trace) -> Figure:
    """Patterns in dB and in polar form, and the excitations."""
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels = figure.subplot_mosaic("AAAABB;CCCDDD", per_subplot_kw={"B": {"projection": "polar"}})
    traces = [trace("ideal", design.array, design.weights), trace("predicted", design.array, gains), *extra]
    traces[1:1] = band_traces(design, gains)
    for name in "AB":
        draw_patterns(panels[name], traces, design)
    # A phase common to all elements changes nothing, and would hide the comparison.
    gains = gains * np.exp(1j * np.angle(np.vdot(gains, design.weights)))
    for label, values, marker in (("ideal", design.weights, "x"), ("predicted", gains, ".")):
        style: dict = _STYLES.get(label, _MAIN) | {"marker": marker, "label": label}
        panels["C"].plot(np.abs(values), **style)
        panels["D"].plot(np.angle(values, deg=True), **style)[0].set_linestyle("")
    panels["C"].set(xlabel="element", ylabel="magnitude", ylim=(0, None))
    panels["D"].set(xlabel="element", ylabel="phase, °", yticks=range(-180, 181, 90))
    for name in "CD":
        panels[name].grid(True, alpha=0.3)
    return figure


def patterns_figure(traces: list[Trace], design: Design | None) -> Figure:
    """In dB alone, and on one side of the axis if the other adds nothing."""
    figure = Figure(figsize=_PANEL, layout="constrained")
    axes = figure.subplots()
    draw_patterns(axes, traces, design)
    cuts = [each for each in traces if each.label == "measured" or each.is_foreign]
    if not (design and (design.array.sides[1:] or design.spec.aim.needs_other_side)) and all(
        cut.theta_deg.min() > -10 for cut in cuts
    ):
        axes.set(xticks=range(0, 181, 30), xlim=(0, 180))
    return figure


def elements_figure(theta: Real, patterns: Complex) -> Figure:
    """Each element's pattern (columns), against the strongest of them all."""
    figure = Figure(figsize=_PANEL, layout="constrained")
    axes = figure.subplots()
    theta_deg = (np.degrees(theta) + 180) % 360 - 180
    order = np.argsort(theta_deg)
    level_db = 20 * np.log10(np.abs(patterns[order]) / np.abs(patterns).max() + 1e-15)
    colours = ScalarMappable(Normalize(0, patterns.shape[1] - 1), "viridis")
    for element, column in enumerate(level_db.T):
        axes.plot(theta_deg[order], column, color=colours.to_rgba(np.array(element)), linewidth=1.1)
    figure.colorbar(colours, ax=axes, label="element", ticks=MaxNLocator(integer=True))
    axes.set(xlim=(-180, 180), xticks=range(-180, 181, 60), ylim=(max(level_db.min() - 1, -40), 1))
    axes.set(xlabel="angle from the last element's end, °", ylabel="dB")
    axes.grid(True, alpha=0.3)
    return figure


def drift_figure(design: Design, gains: Complex, drift: Drift) -> Figure:
    array, still = design.array, trace("no drift", design.array, gains)
    figure, theta_deg = patterns_figure([still], design), still.theta_deg[::2]
    sets = gains * drift.factors(array.elements, 200)
    levels = 20 * np.log10(np.abs(array.pattern(sets, theta_deg) / array.pattern(sets, [array.aim.look_deg])) + 1e-15)
    low, high = np.percentile(levels, [5, 95], axis=0)
    figure.axes[0].fill_between(
        theta_deg, low, high, color=_MAIN["color"], alpha=0.25, linewidth=0, label="5 to 95 % of boards"
    )
    figure.axes[0].legend(loc="upper right", fontsize="small")
    return figure


def limits_figure(
    levels_db: Sequence[float], curves: Mapping[tuple[str, str], Real], spec: Specification | None
) -> Figure:
    """`curves` are widths at those levels, by label and line style. A star marks `spec`."""
    figure = Figure(figsize=_PANEL, layout="constrained")
    axes = figure.subplots()
    for (label, style), widths_deg in curves.items():
        axes.plot(levels_db, widths_deg, style, label=label)
    if spec and spec.sll_db and spec.hpbw_deg:
        axes.plot(spec.sll_db, spec.hpbw_deg, "k*", markersize=13, label="this beam")
    axes.set(xlabel="side-lobe level, dB", ylabel="narrowest half-power width, °", ylim=(0, None))
    axes.grid(True, alpha=0.3)
    if axes.lines:
        axes.legend(fontsize="small")
    return figure


def bandwidth_figure(
    frequencies_hz: Sequence[float],
    figures: Sequence[Figures],
    band_hz: tuple[float, float] | None,
    spec: Specification,
) -> Figure:
    figure = Figure(figsize=_PANEL, layout="constrained")
    upper, lower = figure.subplots(2, sharex=True)
    megahertz = np.array(frequencies_hz) / 1e6
    for axes, key, label, limit in (
        (upper, "sll_db", "side lobes, dB", spec.sll_db),
        (lower, "hpbw_deg", "half-power width, °", spec.hpbw_deg and spec.width_tolerance * spec.hpbw_deg),
    ):
        axes.plot(megahertz, np.array([getattr(each, key) for each in figures], float), ".-", color=_MAIN["color"])
        if limit is not None:
            axes.axhline(limit, color="black", linewidth=0.8, linestyle=":")
        if band_hz:
            axes.axvspan(band_hz[0] / 1e6, band_hz[1] / 1e6, color="#009e73", alpha=0.15)
        axes.set_ylabel(label)
        axes.grid(True, alpha=0.3)
    lower.set_xlabel("MHz")
    return figure


def picture_format(path: PathLike) -> str:
    """The format that a path asks for."""
    if (suffix := Path(path).suffix.lower()[1:]) not in _FORMATS:
        raise InputError(f"{path}: this is not a picture's name. End it in .png, .svg or .pdf.")
    return suffix


def render(figure: Figure, suffix: str, mark: str | None = None) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=suffix, dpi=110, metadata={"Title": mark} if mark else None)
    return buffer.getvalue()


def picture(figure: Figure, description: str) -> str:
    """As HTML that holds the whole picture."""
    return image(render(figure, "svg"), description)


def save(figure: Figure, path: PathLike, *, shows_hardware: bool = False) -> None:
    """`shows_hardware` marks the picture of a real cut, which that of a simulated one may not replace."""
    mark = f"{PLOT_MARK}, {REAL_MARK}" if shows_hardware else PLOT_MARK
    write_output(path, render(figure, picture_format(path), mark), PLOT, simulated=False)

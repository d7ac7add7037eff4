"""Tests of a set of embedded patterns at one frequency."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ..flaws import Flaw
from ..formats.spectrum import Array
from .pattern_fit import PatternFit, best_of, fit_row, steering
from .remedies import Remedies
from .slips import RUN, Trial, least, likeliest, runs, swapped, text_orders

# More angles than this add time to a fit, and little evidence.
_FITTED_ANGLES = 48
# An element 15 dB below the others is not connected.
_DEAD_POWER = 0.03
# Shares of the patterns' power. A misfit below the first is too small to look into. Of NEC-2's arrays, those with
# parasitic elements come closest to the second.
_GOOD_FIT = 0.004
_NO_FIT = 0.35
# Undoing a slip must divide the misfit by this much.
_PROOF = 3
# Conjugation shows only in the coupling, so a far smaller misfit is looked into, and a refusal takes more proof. Among
# 186 correct arrays in NEC-2, conjugating divided the misfit by 1.5 at most, or by 2.7 about each element's centre.
_FAINT_MISFIT = 0.0005
_PROOF_ABOUT_CENTRES = 5
_PROOF_OF_CONJUGATION = 10
# In nepers and radians: 3 dB or 20°.
_ODD_FEED = 0.35
_ORIGIN = "Refer all of them to one common origin: do not move the array or the solver's phase centre."


@dataclass(frozen=True, eq=False)
class PatternRow:
    """Fields by angle (radians) and element. `first` is the number of the first of these elements."""

    theta: Array
    fields: Array
    spacing_wl: float
    first: int = 0
    #: Whether the profile says that the elements are dipoles or monopoles.
    wires: bool = False
    remedies: Remedies = field(default_factory=Remedies)

    @property
    def count(self) -> int:
        return self.fields.shape[1]

    def fit(self) -> PatternFit:
        # With any coupling allowed, almost any two patterns fit.
        return fit_row(self.theta, self.fields, self.spacing_wl, bare_wires=self.wires and self.count == 2)

    def part(self, run: slice) -> "PatternRow":
        angles = np.linspace(0, len(self.theta) - 1, min(len(self.theta), _FITTED_ANGLES)).round().astype(int)
        return replace(self, theta=self.theta[angles], fields=self.fields[angles, run], first=run.start)


def check_patterns(row: PatternRow, dead: tuple[int, ...] = ()) -> Iterator[Flaw]:
    """`dead` lists the elements that are not used, whose patterns may hold anything."""
    yield from _silent(row, dead)
    yield from _units(row)
    yield from _repeated(row, dead)
    for run in _live_runs(row.count, dead):
        part = row.part(run)
        fit = part.fit()
        conjugated = _conjugated(part, fit) if part.first < RUN / 2 else None
        if conjugated and not conjugated.doubt:
            yield conjugated
            return
        if found := [*_misfit(part, fit)] or [*_normalised(replace(row, fields=row.fields[:, run]), fit)]:
            yield from found
            return
        if conjugated:
            yield conjugated
        yield from _odd_feed(part, fit)


def _live_runs(count: int, dead: tuple[int, ...]) -> Iterator[slice]:
    ends = [-1, *sorted(dead), count]
    for before, after in pairwise(ends):
        if (length := after - before - 1) > 1:
            yield from (slice(before + 1 + run.start, before + 1 + run.stop) for run in runs(length))


def _silent(row: PatternRow, dead: tuple[int, ...]) -> Iterator[Flaw]:
    power = np.mean(np.abs(row.fields) ** 2, axis=0)
    share = power / (np.quantile(power, 0.75) or 1)
    if weak := [element for element in np.flatnonzero(share < _DEAD_POWER).tolist() if element not in dead]:
        yield Flaw(
            "missing",
            f"element {weak[0]} is {-10 * np.log10(share[weak[0]] + 1e-30):.0f} dB weaker than the others, as if it "
            "was not connected. Measure it again, or list it in feed.dead.",
        )


def _units(row: PatternRow) -> Iterator[Flaw]:
    widest_deg = np.abs(np.angle(row.fields, deg=True)).max()
    if 1 < widest_deg <= 2 * np.pi + 0.01 and 360 * row.spacing_wl * (row.count - 1) > 20:
        yield Flaw("units", f"no phase is beyond {widest_deg:.2f}°, so they seem to be radians. Write degrees.")
    # A magnitude falls towards 0 in a null. A gain in dB has no reason to stop there.
    level_db = 20 * np.log10(np.abs(row.fields) + 1e-30)
    typical_db = np.median(level_db, axis=1)
    if level_db.min() > -1e-9 and 0.1 < typical_db.max() < 2 and level_db.min() < 0.7 * level_db.max():
        yield Flaw(
            "units",
            f"the gains run from {level_db.min():.2g} to {level_db.max():.2g}, like magnitudes. They must be in dB.",
            # Wires this close couple too strongly for their gain to stay within 2 dB.
            doubt=typical_db.min() > 0.3 * typical_db.max() and not (row.wires and row.spacing_wl < 0.4),
        )


def _repeated(row: PatternRow, dead: tuple[int, ...]) -> Iterator[Flaw]:
    """Neighbours must differ by about the phase kd·cos θ, so two that hardly differ are one element."""
    unit = row.fields / (np.linalg.norm(row.fields, axis=0) + 1e-30)
    steps = unit[:, 1:] * unit[:, :-1].conj()
    difference = 1 - np.abs(steps.sum(axis=0)) ** 2
    power = np.mean(np.abs(unit) ** 2, axis=1)
    expected = 1 - abs(power @ steering(row.theta, 2, row.spacing_wl)[:, 1]) ** 2
    alike = [n for n in np.flatnonzero(difference < 0.03 * expected).tolist() if not {n, n + 1} & set(dead)]
    if len(alike) > row.count / 2:
        yield Flaw("origin", f"the phases do not show the elements' positions. {_ORIGIN}")
    elif alike:
        yield Flaw(
            "repeated",
            f"elements {alike[0]} and {alike[0] + 1} have the same pattern. One seems to have been measured or copied "
            f"twice, or each is referred to its own centre. {_ORIGIN}",
        )


def _normalised(row: PatternRow, fit: PatternFit) -> Iterator[Flaw]:
    """Values that agree to the last digit where the coupling says that they differ were made to agree."""
    peaks_db = 20 * np.log10(np.abs(row.fields).max(axis=0) + 1e-30)
    if np.ptp(peaks_db) < 0.002 and np.ptp(20 * np.log10(np.abs(fit.feeds) + 1e-30)) > 0.3:
        yield Flaw(
            "units",
            f"every element peaks at {peaks_db[0]:.2f} dB, so each seems normalised on its own. Export realized gain, "
            "or scale all the elements alike.",
        )
    zeroed = (np.abs(np.angle(row.fields, deg=True)).max(axis=1) < 0.002) & (np.abs(row.fields).min(axis=1) > 1e-9)
    if 0 < zeroed.sum() <= 2 and np.abs(np.angle(fit.feeds * fit.feeds[0].conj(), deg=True)).max() > 5:
        yield Flaw(
            "origin",
            f"every element's phase is zero at {np.degrees(row.theta[zeroed][0]):g}°, so each seems normalised on its "
            "own. Keep one phase reference for all of them.",
        )


def _odd_feed(row: PatternRow, fit: PatternFit) -> Iterator[Flaw]:
    """A feed line may do anything to its element, but one that differs while the rest agree is worth a word."""
    turned = fit.feeds * fit.feeds.sum().conj()
    ratios = np.log(turned / (np.median(np.real(turned)) + 1j * np.median(np.imag(turned)) + 1e-30) + 1e-30)
    *_, second, odd = np.argsort(np.abs(ratios)).tolist()
    if row.count > 2 and abs(ratios[odd]) > max(_ODD_FEED, 3 * abs(ratios[second])):
        gain_db, phase_deg = 20 * np.log10(np.e) * ratios[odd].real, np.degrees(ratios[odd].imag)
        yield Flaw(
            "shape",
            f"element {row.first + odd} is {gain_db:+.1f} dB and {phase_deg:+.0f}° from the others at every angle. "
            "That is taken to be its feed line. If it is not, measure that element again.",
            doubt=True,
        )


def _conjugated(row: PatternRow, fit: PatternFit) -> Flaw | None:
    """Conjugated patterns whose elements still come in the right order. Their coupling leads with distance."""
    if not _FAINT_MISFIT < fit.misfit < _NO_FIT or row.count < 3:
        return None
    said = "the coupling's phase leads with distance, so the phases seem conjugated"
    remedies, positions = row.remedies, steering(row.theta, row.count, row.spacing_wl)
    # Either a second slip put the order right, or the positions came from an index and not from the phases.
    reversed_too = f"{said}, and the axis or the elements reversed too. {remedies.conjugate} {remedies.axis(180)}"
    ways = [
        (row.fields[:, ::-1].conj(), _PROOF, reversed_too),
        (row.fields.conj() * positions**2, _PROOF_ABOUT_CENTRES, f"{said}. {remedies.conjugate}"),
    ]
    left, proof, message = min((replace(row, fields=each).fit().misfit, proof, words) for each, proof, words in ways)
    if fit.misfit < proof * left:
        return None
    is_proven = left < _GOOD_FIT < fit.misfit and fit.misfit > _PROOF_OF_CONJUGATION * left
    return Flaw("convention", message, doubt=not is_proven)


def _opposite_order(row: PatternRow) -> Trial:
    """A reversed axis and conjugation both do this, and only the coupling tells which it was."""
    reversed_, conjugated = (
        replace(row, fields=each).fit().misfit for each in (row.fields[:, ::-1], row.fields.conj())
    )
    axis, conjugate = row.remedies.axis(180), row.remedies.conjugate
    if conjugated > max(_PROOF * reversed_, _FAINT_MISFIT):
        cause = f"The coupling shows that the axis or the elements are reversed, and the phases not conjugated. {axis}"
    elif reversed_ > max(_PROOF * conjugated, _FAINT_MISFIT):
        cause = f"The coupling shows that they are conjugated, as with exp(−iωt), and the axis is right. {conjugate}"
    else:
        cause = (
            "There are two causes, and mending the wrong one would pass unseen. Is the axis reversed? "
            f"{axis} Or are the phases conjugated, as with exp(−iωt)? {conjugate}"
        )
    message = f"the phases put the elements in the opposite order. {cause}"
    return Trial(min(reversed_, conjugated), Flaw("convention", message))


def _misfit(row: PatternRow, fit: PatternFit) -> Iterator[Flaw]:
    if fit.misfits.max() < _GOOD_FIT:
        return
    worst = int(fit.misfits.argmax())
    # A slip of the whole file shows in its first run, so later ones are spared those trials unless they fit badly.
    trials = [*(_whole_file_trials(row) if row.first < RUN / 2 or fit.misfit > _NO_FIT else ())]
    best = likeliest([*trials, *_element_trials(row, fit)])
    others = float(np.median(np.delete(fit.misfits, worst)))
    if best and best.misfit < min(fit.misfit / _PROOF, _NO_FIT / 2):
        yield best.flaw
    elif fit.misfit > _NO_FIT:
        yield Flaw(
            "shape",
            f"the phases of elements {row.first} to {row.first + row.count - 1} do not fit a row "
            f"{row.spacing_wl:.3g} wavelengths apart. Check the order of the elements, and the spacing. "
            f"{row.remedies.axis()} {_ORIGIN}",
        )
    # An element at an end has other surroundings, and may well differ.
    elif fit.misfits[worst] > max(0.1 if 0 < worst < row.count - 1 else _NO_FIT, 12 * others):
        yield Flaw(
            "shape",
            f"element {row.first + worst} does not fit among the others. Check that it is the right element's pattern, "
            "with the same origin, angles and polarisation.",
        )


def _trial(row: PatternRow, check: str, message: str) -> Trial:
    return Trial(row.fit().misfit, Flaw(check, message))


def _whole_file_trials(row: PatternRow) -> Iterator[Trial]:
    fields, size = row.fields, np.abs(row.fields) + 1e-30
    placed = fields * steering(row.theta, row.count, row.spacing_wl)
    yield _trial(replace(row, fields=placed), "origin", f"each phase is referred to its own element. {_ORIGIN}")
    yield _opposite_order(row)
    for order in text_orders(row.count):
        message = "the elements were joined in the order 1, 10, 11, 2. Sort them as numbers."
        yield _trial(replace(row, fields=fields[:, order]), "order", message)
    for turn in (-np.pi / 2, np.pi / 2):
        message = f"θ seems to be measured from broadside. {row.remedies.axis(-np.degrees(turn))}"
        yield _trial(replace(row, theta=row.theta + turn), "convention", message)

    level_db = 20 * np.log10(size)
    scales = {"halved": size**2, "doubled": size**0.5}
    # Inverting a true null would leave only that angle to fit.
    if size.min() > 0.1 * np.median(size):
        scales["of the wrong sign"] = 1 / size
    if level_db.min() > -1e-9:
        scales |= {"magnitudes, not dB": level_db, "power ratios, not dB": np.abs(level_db) ** 0.5}
    for slip, mended in scales.items():
        message = f"the gains seem to be {slip}. Write realized gain in dB."
        yield _trial(replace(row, fields=fields / size * mended), "units", message)

    yield from _spacing_trial(row)
    step = np.radians(15)
    left, turn = least(lambda turn: replace(row, theta=row.theta + turn).fit().misfit, step * np.arange(-3, 4), step)
    if abs(turn) > np.radians(4):
        found_deg = -np.degrees(turn)
        message = f"the array's axis seems to lie at θ = {found_deg:.0f}°. {row.remedies.axis(found_deg)}"
        yield Trial(left, Flaw("convention", message))


def _spacing_trial(row: PatternRow) -> Iterator[Trial]:
    # A long row fits only very near its spacing, so the phase between neighbours gives one more place to start.
    octaves = np.linspace(-2, 2, 201)
    steps = (row.fields[:, 1:] * row.fields[:, :-1].conj()).T
    match = np.abs(steps @ np.exp(-2j * np.pi * row.spacing_wl * np.outer(np.cos(row.theta), 2**octaves)))
    starts = [*np.arange(-1.5, 1.6, 0.25), octaves[match.sum(axis=0).argmax()]]
    left, best = least(lambda x: replace(row, spacing_wl=row.spacing_wl * 2**x).fit().misfit, starts, 0.16)
    # Within 3 %, the array was more likely built a little off, and then the patterns are right.
    if abs(best) > np.log2(1.03):
        message = (
            f"the phases are those of elements {row.spacing_wl * 2**best:.2g} wavelengths apart, not "
            f"{row.spacing_wl:.3g}. Check array.spacing, array.frequency, and that this is the right file."
        )
        yield Trial(left, Flaw("spacing", message))


def _element_trials(row: PatternRow, fit: PatternFit) -> Iterator[Trial]:
    """Slips of one element or two, tried on those that fit worst."""
    # Among many elements, one that is wrong stands out.
    if row.count > 8 and fit.misfits.max() < 2 * np.median(fit.misfits):
        return
    suspects = np.argsort(-fit.misfits)[:3].tolist()
    partners = {(n, other) for n in suspects for other in (n - 1, n + 1, *suspects) if 0 <= other < row.count}
    for one, other in sorted({(min(pair), max(pair)) for pair in partners if pair[0] != pair[1]}):
        first, second = row.first + one, row.first + other
        message = (
            f"elements {first} and {second} seem exchanged, which are ports {first + 1} and {second + 1}. "
            "Number them along the array."
        )
        yield _trial(replace(row, fields=row.fields[:, swapped(row.count, one, other)]), "order", message)
    for index in suspects[: 3 if row.count < 6 else 1]:
        yield from _trials_of(row, index)


def _trials_of(row: PatternRow, index: int) -> Iterator[Trial]:
    own, name = row.fields[:, index], f"element {row.first + index}"

    def holding(mended: Array) -> PatternRow:
        return replace(row, fields=np.where(np.arange(row.count) == index, mended[:, None], row.fields))

    def seen_at(theta: Array) -> Array:
        return own[np.abs(np.exp(1j * theta)[:, None] - np.exp(1j * row.theta)).argmin(axis=1)]

    yield _trial(holding(own.conj()), "convention", f"{name} seems conjugated. Use exp(+jωt) for every element.")
    # Either of two, mirrored or moved, looks like a pair with other coupling or another spacing.
    if row.count == 2:
        return
    yield _trial(holding(seen_at(np.pi - row.theta)), "convention", f"{name} seems mirrored. Check its angles.")

    def moved(reach: Array, way: str) -> Iterator[Trial]:
        def misfit(spacings: float) -> float:
            return holding(own * np.exp(2j * np.pi * row.spacing_wl * spacings * reach)).fit().misfit

        left, spacings = least(misfit, (-3, -2, -1, 1, 2, 3), 1)
        if abs(spacings) >= 0.5:
            message = f"{name} seems to stand {abs(spacings):.1f} spacings {way}, or to be another's pattern. {_ORIGIN}"
            yield Trial(left, Flaw("origin", message))

    yield from moved(np.cos(row.theta), "from its place")
    yield from moved(np.sin(row.theta), "beside the row")


def check_agreement(row: PatternRow, s: Array) -> Iterator[Flaw]:
    """Patterns that are plainly those of coupled wires must show the coupling of the S-matrix beside them."""
    run = next(runs(row.count))
    part = row.part(run)
    own = part.fit()
    if own.misfit > _NO_FIT / 10:
        return
    # Patterns allow feed lines. They turn S by an unknown common phase, and perhaps by what the patterns show of each.
    turns = np.exp(2j * np.pi * np.arange(72) / 72)[:, None, None]
    along, lines = steering(part.theta, row.count, row.spacing_wl), np.ones(row.count, complex)
    lines[run] = np.exp(-1j * np.angle(own.feeds))
    models = [along[:, run] - turns * (along @ each[:, run]) for each in (s, s * np.outer(lines, lines))]
    _, fit = best_of(np.concatenate(models), part.fields)
    # Port currents are not quite those that radiate, which at close spacings leaves up to 2 %.
    if fit.misfit > 0.02 + 6 * own.misfit:
        yield Flaw(
            "agreement",
            f"element {int(fit.misfits.argmax())} does not show the coupling that array.coupling has. Check that both "
            "files are of this array, and that each pattern was taken in the array with the other ports in 50 Ω.",
        )

"""The code search beside three other ways of choosing codes, and its time and memory by array size.

    OPENBLAS_NUM_THREADS=1 python benchmarks/search.py quality [CASES]     about 40 s a case
    python benchmarks/search.py scaling
    python benchmarks/search.py table [--picture]   the paper's beams; --picture redraws the README's

Every method's codes are ranked by the same exact figures and priorities.
"""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from endfire.controller import synthesize
from endfire.controller.codes.channels import Feed, NominalChannel, States, pack, unpack
from endfire.controller.codes.goal import Goal
from endfire.controller.codes.rows import Density
from endfire.controller.codes.scorer import Resolution, Scorer
from endfire.controller.codes.search import search
from endfire.controller.maths.chebyshev import Variant
from endfire.controller.maths.figures import Figures, measure_figures, measure_many
from endfire.controller.maths.model import ArrayModel
from scipy.optimize import differential_evolution

BOARDS = ((4, 5, 1.0), (5, 5, 1.0), (6, 6, 0.5), (8, 7, 0.25), (6, 0, 0.0))
TIE_DB = 0.2
# Evolution has one cost for all its candidates, so it lies between the search's coarse and fine ones.
RIVAL_RESOLUTION = Resolution(Density(per_lobe=12, least=96), cautious=True)


def cases(count: int) -> Iterator[tuple[Goal, NominalChannel]]:
    """Seeded arrays, with widths from Dolph's down to a white-noise gain of -15 dB."""
    rng = np.random.default_rng(2016)
    while count:
        array = ArrayModel(int(rng.choice([4, 6, 8, 10, 12, 16, 24, 32, 64])), round(rng.uniform(0.15, 0.42), 2))
        board = NominalChannel(*BOARDS[rng.integers(len(BOARDS))])
        level = float(rng.choice([-20, -25, -30] if board.atten_bits else [-12, -15]))
        narrowest, widest = Variant.narrowest(array, level), Variant(array, level).hpbw_deg
        if not (narrowest and narrowest.hpbw_deg and widest):
            continue
        width = round(rng.uniform(max(narrowest.hpbw_deg, 0.35 * widest), widest), 1)
        design = synthesize(array, sll_db=level, hpbw_deg=width)
        if (design.figures.wng_db or 0) > -15:
            count -= 1
            yield Goal.of(design, 3), board


def swept(goal: Goal, feed: Feed) -> States:
    """Rounding at 32 common phases and 16 common gains."""
    common = np.outer(np.exp(2j * np.pi * np.arange(32) * 0.618), 10 ** (-np.arange(16) * 0.19 / 20)).ravel()
    states = feed.nearest(common[:, None] * goal.design.weights)
    figures = measure_many(goal.array, feed.gains(states), exact=True)
    return states[np.argmin([goal.rank(each) for each in figures])]


def evolved(goal: Goal, feed: Feed, board: NominalChannel, seconds: float) -> States:
    """Vectorised, on the search's own fast cost, restarted until the time is up.

    Starts alternate between a population around the rounded codes and one over all codes.
    """
    count, scorer, rng = goal.array.elements, Scorer(goal, RIVAL_RESOLUTION), np.random.default_rng(1)
    start = np.concatenate(unpack(feed.nearest(goal.design.weights)))
    phases, attens = 2**board.phase_bits, 2**board.atten_bits
    low = np.concatenate([start[:count] - phases // 2, np.zeros(count)])
    high = np.concatenate([start[:count] + phases // 2, np.full(count, attens - 1)])
    deadline, found = time.process_time() + seconds, []

    def states_of(x: np.ndarray) -> States:
        codes = np.rint(x).astype(int)
        return pack(codes[:count].T % phases, codes[count:].T)

    while time.process_time() < deadline:
        reach = (high - low) * (0.04 if len(found) % 2 == 0 else 0.5)
        population = np.clip(start + reach * rng.uniform(-1, 1, (150, 2 * count)), low, high)
        population[0] = start
        result = differential_evolution(
            lambda x: scorer(feed.gains(states_of(x))),
            list(zip(low - 0.49, high + 0.49, strict=True)),
            init=population,
            maxiter=3000,
            tol=1e-9,
            polish=False,
            vectorized=True,
            updating="deferred",
            callback=lambda *_, **__: time.process_time() > deadline,
            seed=rng,
        )
        found.append(states_of(result.x))
    return min(found, key=lambda states: goal.rank(measure_figures(goal.array, feed.gains(states))))


def lead_db(goal: Goal, ours: Figures, theirs: Figures) -> float:
    """How far ours is ahead on the first priority that differs."""
    if max(goal.rank(ours), goal.rank(theirs)) < 0:
        return (theirs.gain_loss_db or 0) - (ours.gain_loss_db or 0)
    return max(goal.rank(theirs), 0) - max(goal.rank(ours), 0)


def timed(goal: Goal, feed: Feed, clock: Callable[[], float]) -> tuple[States, float]:
    start = clock()
    return search(goal, feed), clock() - start


def quality(count: int) -> None:
    leads = []
    print("Each cell is side lobes / gain lost in dB; * fails the first priority.")
    print(
        f"{'N':>3} {'d':>5} {'asked':>11} {'bits':>5} {'s':>5}",
        *(f"{name:>14}" for name in ("search", "rounding", "swept", "evolution")),
    )
    for goal, board in cases(count):
        feed = Feed([board] * goal.array.elements)
        states, seconds = timed(goal, feed, time.process_time)
        rivals = [
            feed.nearest(goal.design.weights),
            swept(goal, feed),
            evolved(goal, feed, board, 100 * seconds),
        ]
        figures = [measure_figures(goal.array, feed.gains(each)) for each in [states, *rivals]]
        leads.append([lead_db(goal, figures[0], rival) for rival in figures[1:]])
        print(
            f"{goal.array.elements:3} {goal.array.spacing_wl:5} {goal.spec.sll_db:4.0f} {goal.spec.hpbw_deg:5.1f}°",
            f"{board.phase_bits:3}+{board.atten_bits} {seconds:5.2f}",
            *(f"{f.sll_db:7.1f}/{f.gain_loss_db:5.1f}{'*' if goal.rank(f) > 900 else ' '}" for f in figures),
            "lost" if min(leads[-1]) < -TIE_DB else "",
            flush=True,
        )
    for name, lead in zip(("rounding", "swept", "evolution"), np.transpose(leads), strict=True):
        wins, losses = (lead > TIE_DB).sum(), (lead < -TIE_DB).sum()
        print(f"against {name}: {wins} wins, {count - wins - losses} ties within {TIE_DB} dB, {losses} losses")


def one_size(elements: int) -> None:
    import resource

    array = ArrayModel(elements, 0.25)
    design = synthesize(array, sll_db=-25, p=0.5 if elements <= 16 else 0.7)
    goal, feed = Goal.of(design, 3), Feed([NominalChannel(6, 6, 0.5)] * elements)
    states, seconds = timed(goal, feed, time.perf_counter)
    level = measure_figures(array, feed.gains(states)).sll_db
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"N = {elements:4}: {seconds:6.2f} s, {peak:4.0f} MB in the whole process, side lobes {level:.1f} dB")


def table(picture: bool) -> None:
    for width, bits in ((48.47, 0), (34.62, 0), (34.62, 2), (27.7, 2), (27.7, 3)):
        design, board = synthesize(ArrayModel(10, 0.25), sll_db=-25, hpbw_deg=width), BOARDS[bits]
        feed = Feed([NominalChannel(*board)] * 10)
        sets = {"rounded": feed.nearest(design.weights), "searched": search(Goal.of(design, 3), feed)}
        rounded, searched = (measure_figures(design.array, feed.gains(states)) for states in sets.values())
        print(
            f"{width}° on {board}: rounded {rounded.sll_db:.1f} dB, searched {searched.sll_db:.1f} dB,",
            f"{searched.hpbw_deg:.2f}° wide,",
            f"{searched.directivity / design.figures.directivity:.0%} of the directivity",
        )
    if picture:
        from endfire.controller.output import plots, traces

        weights = {"ideal": design.weights} | {label: feed.gains(states) for label, states in sets.items()}
        figure = plots.patterns_figure(
            [traces.trace(name, design.array, each) for name, each in weights.items()], design
        )
        figure.suptitle("Ten elements at λ/4, 27.7° wide, on 8 phase bits and 0.25 dB steps", fontsize="medium")
        plots.save(figure, Path(__file__).parents[1] / "docs/rounded-and-searched.png")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["quality", *count]:
            quality(int(count[0]) if count else 30)
        case ["scaling"]:
            for size in ("10", "64", "256", "1024"):
                subprocess.run([sys.executable, __file__, "scaling", size], check=True)
        case ["scaling", size]:
            one_size(int(size))
        case ["table", *flags]:
            table("--picture" in flags)
        case _:
            sys.exit(__doc__)

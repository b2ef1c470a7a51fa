"""Timing, and the line that each peer prints for `cargo xtask bench`."""

import json
import statistics
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Solve = Callable[[], Array]


def run_once(solve: Solve, reference: Array) -> tuple[float, float]:
    """The seconds of one solve, and the largest error of its result relative to `reference`."""
    began = time.perf_counter()
    result = solve()
    seconds = time.perf_counter() - began
    return seconds, float(np.max(np.abs(result.ravel() - reference)) / np.max(np.abs(reference)))


def report(label: str, solve: Solve, reference: Array) -> None:
    """Prints the median of at least 3 runs, and of more if they fit in a second."""
    runs: list[tuple[float, float]] = []
    while len(runs) < 3 or (sum(seconds for seconds, _ in runs) < 1 and len(runs) <= 100):
        runs.append(run_once(solve, reference))
    show(label, statistics.median(seconds for seconds, _ in runs), runs[0][1], best=True)


def show(label: str, seconds: float, error: float, best: bool) -> None:
    print(json.dumps({"label": label, "seconds": seconds, "error": error, "best": best}), flush=True)


def race(methods: dict[str, Iterable[Solve]], reference: Array, target: float) -> None:
    """Tightens each method until it meets `target`, and reports the fastest that does.

    A method is dropped once it is slower than one that has met the target.
    """
    winner: tuple[float, str, Solve] | None = None
    for label, ladder in methods.items():
        for solve in ladder:
            seconds, error = run_once(solve, reference)
            if seconds < 0.1:
                seconds = statistics.median(run_once(solve, reference)[0] for _ in range(3))
            if np.isfinite(error):
                show(label, seconds, error, best=False)
            if error <= target and (winner is None or seconds < winner[0]):
                winner = (seconds, label, solve)
            if error <= target or (winner is not None and seconds > 1.2 * winner[0]):
                break
    if winner is None:
        raise SystemExit(f"no method reached an error of {target}")
    report(winner[1], winner[2], reference)


def tolerances(loosest: float) -> list[float]:
    """Two to a decade."""
    return [loosest * 10 ** (-k / 2) for k in range(16)]

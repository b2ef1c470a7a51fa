"""The peers on problems with a stiff nonlinear term. Each is given the exact sparse Jacobian."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.integrate
import scipy.sparse

import adaptive
from measure import Array, tolerances

LOOSEST = 1e-2


@dataclass
class Workload:
    """u′ = rate(u) from `start` to `end`. `matrix` and `term` describe the same to diffsol's program."""

    start: Array
    end: float
    rate: Callable[[Array], Array]
    jacobian: Callable[[Array], Any]
    matrix: Any
    term: str
    absolute_shares: tuple[float, ...] = (1.0,)
    """The absolute tolerances to try, as multiples of the relative one."""


def second_difference(nodes: int, cells: int) -> Any:
    return scipy.sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (nodes, nodes), format="lil") * cells**2


def robertson(cells: int) -> Workload:
    nodes = cells + 1
    second = second_difference(nodes, cells)
    second[0, 1] = second[-1, -2] = 2.0 * cells**2
    diffusion = scipy.sparse.block_diag([1e-3 * second] * 3, format="csc")
    zero, one = np.zeros(nodes), np.ones(nodes)

    def rate(u: Array) -> Array:
        a, b, c = u.reshape(3, nodes)
        first, last = 1e4 * b * c - 0.04 * a, 3e7 * b * b
        return np.asarray(diffusion @ u + np.concatenate([first, -first - last, last]))

    def jacobian(u: Array) -> Any:
        _, b, c = u.reshape(3, nodes)
        diagonals = [[0.04 * one, 6e7 * b], [-0.04 * one, -1e4 * c - 6e7 * b, zero], [1e4 * c, -1e4 * b], [1e4 * b]]
        offsets = [-nodes, 0, nodes, 2 * nodes]
        return diffusion + scipy.sparse.diags([np.concatenate(parts) for parts in diagonals], offsets, format="csc")

    start = np.concatenate([1 + 0.5 * np.cos(np.linspace(0, np.pi, nodes)), zero, zero])
    return Workload(start, 1000, rate, jacobian, diffusion, "robertson", (1.0, 1e-2))


def nonlinear_diffusion(cells: int, dimension: int) -> Workload:
    """u_t = Δ(u + 3u³) between cold walls."""
    laplacian, start = second_difference(cells - 1, cells).tocsc(), np.sin(np.pi * np.arange(1, cells) / cells)
    if dimension == 2:
        laplacian, start = scipy.sparse.kronsum(laplacian, laplacian, format="csc"), np.outer(start, start).ravel()

    def rate(u: Array) -> Array:
        return np.asarray(laplacian @ (u + 3 * u * u * u))

    def jacobian(u: Array) -> Any:
        return laplacian @ scipy.sparse.diags(1 + 9 * u * u, format="csc")

    return Workload(2 * start, 0.02, rate, jacobian, laplacian, "diffusion")


WORKLOADS: dict[str, Callable[[], Workload]] = {
    "robertson": partial(robertson, 400),
    "line": partial(nonlinear_diffusion, 1000, 1),
    "square": partial(nonlinear_diffusion, 128, 2),
}


def scipy_bdf(name: str) -> adaptive.Methods:
    work = WORKLOADS[name]()

    def solve(share: float, tolerance: float) -> Array:
        result = scipy.integrate.solve_ivp(
            lambda _, u: work.rate(u),
            (0, work.end),
            work.start,
            "BDF",
            [work.end],
            rtol=tolerance,
            atol=share * tolerance,
            jac=lambda _, u: work.jacobian(u),
        )
        return np.asarray(result.y) if result.success else np.full_like(work.start, np.nan)

    return ladders("SciPy's BDF", solve, work)


def diffsol_bdf(name: str) -> adaptive.Methods:
    work = WORKLOADS[name]()
    solve = adaptive.diffsol_server([work.matrix, (1, 1), (1, 1)], work.start, work.end, work.term)
    return ladders("diffsol's BDF", partial(solve, "bdf"), work)


def ladders(label: str, solve: Callable[[float, float], Array], work: Workload) -> adaptive.Methods:
    return {
        label + (f", atol = {share}·rtol" if share != 1 else ""): [
            partial(solve, share, tolerance) for tolerance in tolerances(LOOSEST)
        ]
        for share in work.absolute_shares
    }

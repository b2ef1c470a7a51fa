"""The peers that are tightened until they reach a given error: rkstiff, solve_ivp and diffsol."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pydiffsol
import scipy.fft
import scipy.integrate
import scipy.io
import scipy.sparse
from rkstiff import etd4, etd5, etd34, etd35, if4, if34, if45dp, solveras

from measure import Array, Solve, tolerances

Methods = dict[str, Iterable[Solve]]


def rkstiff_line() -> Methods:
    """Allen–Cahn on 512 Fourier modes, with 5u in the linear part or in the nonlinear one."""

    def solve(method: Any, shift: float, setting: float) -> Array:
        x = np.linspace(-1, 1, 512, endpoint=False)
        linear = shift - 1e-4 * (np.pi * np.arange(257)) ** 2

        def term(modes: Array) -> Array:
            u = scipy.fft.irfft(modes)
            return np.asarray(scipy.fft.rfft(u * (5 - shift - 5 * u * u)))

        start = scipy.fft.rfft(x * x * np.cos(np.pi * x))
        if setting < 1:
            end = method(linear, term, solveras.SolverConfig(epsilon=setting)).evolve(start, 0, 1, store_data=False)
        else:
            stepper, end = method(linear, term), start
            for _ in range(int(setting)):
                end = stepper.step(end, 1 / int(setting))
        return np.asarray(scipy.fft.irfft(end))

    steps = [10 * 1.19**k for k in range(30)]
    fixed = [(method, steps) for method in (etd5.ETD5, etd4.ETD4, if4.IF4)]
    adaptive = [(method, tolerances(0.3)) for method in (if45dp.IF45DP, etd35.ETD35, etd34.ETD34, if34.IF34)]
    return {
        f"rkstiff {method.__name__}{', 5u in L' if shift else ''}": [partial(solve, method, shift, s) for s in ladder]
        for method, ladder in fixed + adaptive
        for shift in (0, 5)
    }


def square(a: float) -> tuple[Any, Array]:
    """The operator and the initial values of Allen–Cahn on 128² periodic cells."""
    second = scipy.sparse.diags([1.0, 1.0, -2.0, 1.0, 1.0], [-127, -1, 0, 1, 127], (128, 128)) * 128**2
    x, y = np.meshgrid(*[2 * np.pi * np.arange(128) / 128] * 2, indexing="ij")
    start = 0.5 * np.sin(x) * np.sin(y) + 0.3 * np.cos(x + 2 * y)
    return a * scipy.sparse.kronsum(second, second, format="csr"), start.ravel()


def solve_ivp_square(a: float) -> Methods:
    """LSODA is left out: it has no sparse Jacobian, and the periodic one has no narrow band."""

    def solve(method: str, tolerance: float) -> Array:
        laplacian, start = square(a)
        linear = (laplacian + scipy.sparse.identity(start.size)).tocsr()
        implicit = {"jac": lambda _, u: linear - scipy.sparse.diags(3 * u * u)} if method in ("BDF", "Radau") else {}
        return np.asarray(
            scipy.integrate.solve_ivp(
                lambda _, u: linear @ u - u * u * u,
                (0, 5),
                start,
                method,
                [5],
                rtol=tolerance,
                atol=tolerance,
                **implicit,
            ).y
        )

    methods = ("RK45", "RK23", "DOP853", "BDF", "Radau")
    return {f"solve_ivp {m}": [partial(solve, m, tolerance) for tolerance in tolerances(1e-5)] for m in methods}


def tensor(name: str, matrix: Any) -> str:
    """A sparse matrix in DiffSL. The last entry fixes its shape."""
    entries = {(i, j): value for (i, j), value in sorted(matrix.todok().items())}
    entries.setdefault((matrix.shape[0] - 1, matrix.shape[1] - 1), 0.0)
    return f"{name}_ij {{ {', '.join(f'({i}, {j}): {value:.17e}' for (i, j), value in entries.items())} }}\n"


def diffsol(code: str, end: float, methods: Iterable[str]) -> Methods:
    """The model is compiled once, and that is not timed."""
    ode = pydiffsol.Ode(code, matrix_type=pydiffsol.faer_sparse)

    def solve(method: str, tolerance: float) -> Array:
        name, _, linear = method.partition(" with ")
        ode.ode_solver, ode.linear_solver = getattr(pydiffsol, name), getattr(pydiffsol, linear or "default")
        ode.rtol = ode.atol = tolerance
        return np.asarray(ode.solve_dense(np.array([]), np.array([end])).ys)

    return {f"diffsol {m}": [partial(solve, m, tolerance) for tolerance in tolerances(1e-5)] for m in methods}


def diffsol_square(a: float) -> Methods:
    laplacian, start = square(a)
    values = ", ".join(f"{value:.17e}" for value in start)
    code = tensor("L", laplacian) + f"s_i {{ {values} }}\nu_i {{ y = s_i }}\nd_i {{ L_ij * u_j }}\n"
    return diffsol(code + "F_i { d_i + u_i - u_i * u_i * u_i }\n", 5, ["tsit45", "bdf with lu", "bdf with klu"])


def diffsol_rail(folder: Path) -> Methods:
    k, m, b = (scipy.sparse.coo_matrix(scipy.io.mmread(folder / f"rail-5177-{name}.mtx")) for name in "KMB")
    signals = ", ".join(f"1000 * sin(t / {40 * port} + {port})" for port in range(1, b.shape[1] + 1))
    code = tensor("K", k) + tensor("W", m) + tensor("B", b)
    code += f"u_i {{ (0:{k.shape[0]}): y = 0 }}\ndudt_i {{ (0:{k.shape[0]}): dydt = 0 }}\ng_i {{ {signals} }}\n"
    code += "d_i { K_ij * u_j }\nf_i { B_ij * g_j }\nM_i { W_ij * dudt_j }\nF_i { d_i + f_i }\n"
    return diffsol(code, 4500, ["bdf with klu", "bdf with lu", "esdirk34 with klu"])

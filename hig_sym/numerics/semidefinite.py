"""Positive semidefinite matrices that meet linear equations, by a primal-dual interior-point method.

There is no objective, so the path leads to the middle of the solutions, where their rank is greatest.
The steps are those of Helmberg, Kojima and Monteiro, with Mehrotra's corrector.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from hig_sym.jit import Floats, Floats2D, Floats3D

Blocks = list[Floats2D]

_MOST_STEPS = 60
_SOLVED, _NEARLY_SOLVED = 1e-13, 1e-7
_DIVERGED = 1e7
_STEP_SHARE = 0.9  # of the way to the boundary


@np.errstate(all="ignore")
def central_solution(rows: list[Floats3D], targets: Floats, on_step: Callable[[], None]) -> Blocks | None:
    """Blocks X with sum over k of <rows[k][i], X[k]> near targets[i]. None if there seem to be none."""
    flat = np.hstack([block.reshape(len(targets), -1) for block in rows])
    sizes, directions = np.linalg.eigh(flat @ flat.T)
    is_kept = sizes > 1e-12 * sizes[-1]
    mix = (directions[:, is_kept] / np.sqrt(sizes[is_kept])).T  # It makes the rows orthonormal.
    if abs(directions[:, ~is_kept].T @ targets).max(initial=0) > _NEARLY_SOLVED:
        return None
    path = _Path([np.tensordot(mix, block, 1) for block in rows], mix @ targets)
    best, least = None, _NEARLY_SOLVED
    with suppress(np.linalg.LinAlgError):
        for _ in range(_MOST_STEPS):
            on_step()
            path.step()
            if (error := abs(path.residual(path.x)).max()) < least:
                best, least = path.x, error
            if error < _SOLVED or not path.targets @ path.y < _DIVERGED:
                break
    return best


class _Path:
    """X meets the equations in the limit, and S = -sum of y[i] * rows[i] is its dual."""

    def __init__(self, rows: list[Floats3D], targets: Floats) -> None:
        self._rows, self.targets = rows, targets
        self.x = [10 * np.eye(block.shape[1]) for block in rows]
        self.s, self.y = [np.eye(block.shape[1]) for block in rows], np.zeros(len(targets))

    def residual(self, blocks: Blocks) -> Floats:
        return self.targets - sum(map(np.tensordot, self._rows, blocks))

    def step(self) -> None:
        inverses = [np.linalg.inv(s) for s in self.s]
        count = len(self.y)
        schur = sum(
            block.reshape(count, -1) @ (x @ block @ inverse).reshape(count, -1).T
            for block, x, inverse in zip(self._rows, self.x, inverses, strict=True)
        )
        lacks = [-s - np.tensordot(self.y, block, 1) for block, s in zip(self._rows, self.s, strict=True)]

        def towards(products: Blocks) -> tuple[Blocks, Floats, Blocks]:
            """Newton's step for X S = products."""

            def x_after(ds: Blocks) -> Blocks:
                parts = zip(products, self.x, ds, inverses, strict=True)
                return [(product - x @ d) @ inverse for product, x, d, inverse in parts]

            dy = np.linalg.solve(schur, self.residual(x_after(lacks)))
            ds = [lack - np.tensordot(dy, block, 1) for block, lack in zip(self._rows, lacks, strict=True)]
            return [(new + new.T) / 2 - x for new, x in zip(x_after(ds), self.x, strict=True)], dy, ds

        dx, _, ds = towards([0 * x for x in self.x])
        share = min(_longest(self.x, dx), _longest(self.s, ds))
        gap = sum(map(np.vdot, self.x, self.s)) / sum(map(len, self.x))
        aim = gap * max((1 - share) ** 2, 0.05)
        dx, dy, ds = towards([aim * np.eye(len(a)) - share * a @ b for a, b in zip(dx, ds, strict=True)])
        share = min(_longest(self.x, dx), _longest(self.s, ds))
        self.x = [x + share * d for x, d in zip(self.x, dx, strict=True)]
        self.s, self.y = [s + share * d for s, d in zip(self.s, ds, strict=True)], self.y + share * dy


def _longest(blocks: Blocks, steps: Blocks) -> float:
    """A share of the steps, up to all, that leaves the blocks positive definite."""
    worst = _STEP_SHARE
    for block, step in zip(blocks, steps, strict=True):
        root = np.linalg.inv(np.linalg.cholesky(block))
        worst = max(worst, -np.linalg.eigvalsh(root @ step @ root.T)[0])
    return _STEP_SHARE / worst

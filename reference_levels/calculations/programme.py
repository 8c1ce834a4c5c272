"""A mixed-integer programme, built from arrays and solved by HiGHS to proven optimality."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from reference_levels.calculations.working import BadInput

INFINITY = np.inf
WHOLE = 1e-7
"""How near a whole number counts as one."""
GAP = 1e-4
"""The most by which an answer may fall short of the best, in money: a hundredth of a cent."""
FIRST_REACH = 1e-5
WIDENING = 5

Term = tuple[np.ndarray, np.ndarray | float]
"""A variable for each row, and its coefficient. A negative number stands for no variable."""


class Unfinished(BadInput):
    """The solver stopped before it had proved an answer the best."""


class Programme:
    """Add the variables and rows, and then maximise as often as wanted, with other limits each time."""

    def __init__(self) -> None:
        self._gains: list[np.ndarray] = []
        self._uppers: list[np.ndarray] = []
        self._is_whole: list[np.ndarray] = []
        self._entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._row_lowers: list[float] = []
        self._row_uppers: list[float] = []
        self._relaxed: Any = None

    def variables(self, gains: np.ndarray, upper: float = 1, *, is_whole: bool = True) -> np.ndarray:
        """Add a variable from 0 to `upper` for each gain, and return their numbers."""
        first = sum(map(len, self._gains))
        self._gains.append(np.asarray(gains, dtype=float))
        self._uppers.append(np.full(len(gains), float(upper)))
        self._is_whole.append(np.full(len(gains), is_whole))
        return np.arange(first, first + len(gains))

    def rows(self, terms: Iterable[Term], *, lower: float = -INFINITY, upper: float) -> None:
        """Add a row for each position in the terms' arrays."""
        first, count = len(self._row_uppers), 0
        for variables, coefficients in terms:
            count = len(variables)
            self._enter(np.arange(first, first + count), variables, coefficients)
        self._row_lowers += [lower] * count
        self._row_uppers += [upper] * count

    def total(self, terms: Iterable[Term]) -> int:
        """Add one row that sums all of the terms, and return its number. `maximise` is given its limit."""
        row = len(self._row_uppers)
        for variables, coefficients in terms:
            self._enter(np.full(len(variables), row), variables, coefficients)
        self._row_lowers.append(-INFINITY)
        self._row_uppers.append(INFINITY)
        return row

    def _enter(self, rows: np.ndarray, variables: np.ndarray, coefficients: np.ndarray | float) -> None:
        values = np.broadcast_to(np.asarray(coefficients, dtype=float), variables.shape)
        kept = (variables >= 0) & (values != 0)
        self._entries.append((rows[kept], variables[kept], values[kept]))

    def maximise(self, limits: Mapping[int, float], deadline: float) -> tuple[float, np.ndarray]:
        """Return the best total and its variables. `deadline` is on the monotonic clock. Raises `Unfinished`.

        The relaxation is solved first, from the last one's basis, and is usually whole already. If it is not, moving a
        variable off its bound loses at least its reduced cost. So only those whose reduced cost is within some reach
        are left free, and an answer that is within that reach of the relaxation is the best of all.
        """
        gains, is_whole = np.concatenate(self._gains), np.concatenate(self._is_whole)
        if self._relaxed is None:
            self._relaxed = _solver(self._model())
        for row, limit in limits.items():
            self._relaxed.changeRowBounds(row, -INFINITY, limit)
        relaxed = _run(self._relaxed, deadline)
        if relaxed is None:
            raise Unfinished("the solver found no schedule at all")
        whole = np.where(is_whole, relaxed.round(), relaxed)
        if np.abs(whole - relaxed).max() < WHOLE:
            return float(gains @ whole), whole

        bound = float(gains @ relaxed)
        losses = np.abs(np.array(self._relaxed.getSolution().col_dual))
        reach = max(FIRST_REACH * abs(bound), 1)
        while True:
            fixed = np.flatnonzero(is_whole & (losses > reach))
            found = self._with_fixed(fixed, whole[fixed], deadline)
            if found is None and not fixed.size:
                raise Unfinished("the solver found no schedule at all")
            shortfall = INFINITY
            if found is not None:
                found = np.where(is_whole, found.round(), found)
                shortfall = bound - float(gains @ found)
                if shortfall <= reach or not fixed.size:
                    return float(gains @ found), found
            reach = WIDENING * reach if found is None else shortfall + 2 * GAP

    def _with_fixed(self, fixed: np.ndarray, values: np.ndarray, deadline: float) -> np.ndarray | None:
        solver = _solver(self._relaxed.getLp())
        whole = np.flatnonzero(np.concatenate(self._is_whole)).astype(np.int32)
        solver.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
        solver.changeColsBounds(len(fixed), fixed.astype(np.int32), values, values)
        return _run(solver, deadline)

    def _model(self) -> Any:
        import highspy  # Every process imports this module, and only a worker that solves needs the solver.

        rows, variables, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        order = np.argsort(rows, kind="stable")
        gains = np.concatenate(self._gains)
        model: Any = highspy.HighsLp()
        model.sense_ = highspy.ObjSense.kMaximize
        model.num_col_, model.num_row_ = len(gains), len(self._row_uppers)
        model.col_cost_ = gains
        model.col_lower_, model.col_upper_ = np.zeros(len(gains)), np.concatenate(self._uppers)
        model.row_lower_, model.row_upper_ = np.array(self._row_lowers), np.array(self._row_uppers)
        model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        model.a_matrix_.start_ = np.searchsorted(rows[order], np.arange(model.num_row_ + 1))
        model.a_matrix_.index_, model.a_matrix_.value_ = variables[order], values[order]
        return model


def _solver(model: Any) -> Any:
    import highspy

    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    # An adder is a small difference of two large profits, so the usual relative gap would swamp it.
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": GAP}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    if solver.passModel(model) == highspy.HighsStatus.kError:
        raise BadInput("a number in its inputs is out of range")
    return solver


def _run(solver: Any, deadline: float) -> np.ndarray | None:
    """Return the best variables, or None if there are no feasible ones."""
    import highspy

    seconds = deadline - time.monotonic()
    if seconds <= 0:
        raise Unfinished("the solver ran out of time")
    solver.setOptionValue("time_limit", solver.getRunTime() + seconds)
    solver.run()
    status = solver.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        return np.array(solver.getSolution().col_value)
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status == highspy.HighsModelStatus.kTimeLimit:
        raise Unfinished("the solver ran out of time")
    raise Unfinished(f"the solver stopped ({solver.modelStatusToString(status)})")

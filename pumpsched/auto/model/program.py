"""A linear or mixed-integer program, built a piece at a time and solved by HiGHS."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf

import highspy
import numpy as np

from pumpsched.network.model import Floats

Terms = Iterable[tuple[int, float]]

_NEGLIGIBLE = 1e-7
# A good plan soon is worth more than a proof, and these options serve the proof.
_QUICK = {"mip_allow_restart": False, "mip_pscost_minreliable": 0, "mip_detect_symmetry": False}
# Exact steepest-edge weights for a given basis take longer than all the pivots from it.
_DEVEX = "simplex_dual_edge_weight_strategy", 1

_Status = highspy.HighsModelStatus
_EXPECTED = (
    _Status.kOptimal, _Status.kInfeasible, _Status.kTimeLimit, _Status.kSolutionLimit,
    _Status.kModelEmpty,
)  # fmt: skip


class Program:
    def __init__(self, failures: list[str] | None = None) -> None:
        """A solve that goes wrong says so in `failures`."""
        self._failures = [] if failures is None else failures
        self.costs: list[float] = []
        self.lows: list[float] = []
        self.highs: list[float] = []
        self.integers: list[int] = []
        self.slacks: list[int] = []
        """The variables by which rows are broken."""
        self.defined: dict[int, int] = {}
        """For each row that is an equation for one variable, that variable."""
        self.offset = 0.0
        self.objective = inf
        self._last: tuple[highspy.Highs, tuple[int, int, int]] | None = None
        self._row_lows: list[float] = []
        self._row_highs: list[float] = []
        self._entries: list[tuple[int, int, float]] = []

    def variable(
        self, cost: float = 0, low: float = 0, high: float = inf, integer: bool = False
    ) -> int:
        self.costs.append(cost)
        self.lows.append(low)
        self.highs.append(high)
        if integer:
            self.integers.append(len(self.costs) - 1)
        return len(self.costs) - 1

    def row(
        self, terms: Terms, low: float = -inf, high: float = inf, price: float | None = None
    ) -> int:
        """With a price, the row may be broken at that price per unit."""
        row = len(self._row_lows)
        self._row_lows.append(low)
        self._row_highs.append(high)
        self._entries += [(row, column, value) for column, value in terms]
        if price is not None:
            first = len(self.costs)
            self._entries += [
                (row, self.variable(price), sign)
                for sign, bound in ((1, low), (-1, high))
                if abs(bound) < inf
            ]
            self.slacks += range(first, len(self.costs))
        return row

    def add_to_rows(self, column: int, first_row: int, values: Floats) -> None:
        self._entries += [
            (first_row + at, column, value)
            for at, value in enumerate(values.tolist())
            if abs(value) > _NEGLIGIBLE
        ]

    def solve(
        self,
        *,
        seconds: float = inf,
        integers: Sequence[int] | None = None,
        fixed: Mapping[int, float] | None = None,
        nodes: int = 200,
        gap: float = 1e-3,
        enough: float = 1e-6,
        seed: int = 0,
    ) -> Floats | None:
        """The best values found. `integers` says which of the integer variables stay so."""
        integers = self.integers if integers is None else integers
        lows, highs = np.array(self.lows), np.array(self.highs)
        if fixed:
            lows[list(fixed)] = highs[list(fixed)] = list(fixed.values())
        shape = len(self.costs), len(self._row_lows), len(self._entries)
        if not integers and self._last and self._last[1] == shape:
            # Only bounds and costs have changed, so the last basis is a good start.
            solver, columns = self._last[0], np.arange(shape[0], dtype=np.int32)
            statuses = [
                solver.changeColsBounds(shape[0], columns, lows, highs),
                solver.changeColsCost(shape[0], columns, np.array(self.costs, float)),
            ]
        else:
            solver = highspy.Highs()
            options: dict[str, object] = {"output_flag": False, "threads": 1, "random_seed": seed}
            options |= {"mip_max_nodes": nodes, "mip_rel_gap": gap, "mip_abs_gap": enough}
            statuses = [solver.setOptionValue(*option) for option in (options | _QUICK).items()]
            statuses.append(solver.passModel(self._model(integers, lows, highs)))
            if self.defined and not integers:
                statuses += [solver.setBasis(self._first_basis()), solver.setOptionValue(*_DEVEX)]
            self._last = self._last if integers else (solver, shape)
        limit = solver.getRunTime() + max(seconds, 0.01)
        statuses.append(solver.setOptionValue("time_limit", limit))
        if highspy.HighsStatus.kError in statuses:
            self._failures.append("HiGHS refused a model or an option")
            return None
        if (
            solver.run() == highspy.HighsStatus.kError
            and solver.getModelStatus() == _Status.kNotset
        ):
            # HiGHS has one pool of threads in a process, and the host program has set its size.
            solver.setOptionValue("threads", 0)
            solver.run()
        if (status := solver.getModelStatus()) not in _EXPECTED:
            self._failures.append(f"HiGHS ended with '{solver.modelStatusToString(status)}'")
        info = solver.getInfo()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        self.objective = info.objective_function_value
        return np.array(solver.getSolution().col_value)

    def _first_basis(self) -> "highspy.HighsBasis":
        """From nothing, the simplex method spends most of its pivots on the defined variables."""
        status, basis = highspy.HighsBasisStatus, highspy.HighsBasis()
        columns, rows = [status.kLower] * len(self.costs), [status.kBasic] * len(self._row_lows)
        for row, column in self.defined.items():
            rows[row], columns[column] = status.kLower, status.kBasic
        basis.col_status, basis.row_status = columns, rows
        return basis

    def _model(self, integers: Sequence[int], lows: Floats, highs: Floats) -> "highspy.HighsLp":
        model, width, height = highspy.HighsLp(), len(self.costs), len(self._row_lows)
        model.num_col_, model.num_row_, model.offset_ = width, height, self.offset
        model.col_cost_, model.col_lower_, model.col_upper_ = np.array(self.costs), lows, highs
        model.row_lower_, model.row_upper_ = np.array(self._row_lows), np.array(self._row_highs)
        rows, columns, values = np.array(self._entries).reshape(-1, 3).T
        places, which = np.unique((columns * height + rows).astype(np.int64), return_inverse=True)
        matrix = model.a_matrix_
        matrix.start_ = places.searchsorted(np.arange(width + 1) * height).tolist()
        matrix.index_ = places % max(height, 1)
        matrix.value_ = np.bincount(which, values).astype(float)
        if integers:
            kinds = [highspy.HighsVarType.kContinuous] * width
            for column in integers:
                kinds[column] = highspy.HighsVarType.kInteger
            model.integrality_ = kinds
        return model

"""The progress line of `disp=True`."""

import math
import sys
import time
from collections.abc import Callable

from scipy.optimize import OptimizeResult

_REDRAW = 0.2  # seconds, on a terminal
_NEW_LINE = 10.0  # seconds, in a log


class ProgressLine:
    """One line on standard error, which a terminal redraws in place."""

    def __init__(self, budget: int, count: Callable[[OptimizeResult], int], unit: str) -> None:
        self._budget, self._count, self._unit = budget, count, unit
        self._in_place = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._started, self._shown, self._width = time.monotonic(), -math.inf, 0

    @property
    def is_due(self) -> bool:
        return time.monotonic() - self._shown >= (_REDRAW if self._in_place else _NEW_LINE)

    def show(self, result: OptimizeResult, *, last: bool = False) -> None:
        self._shown = time.monotonic()
        line = (
            f"{self._count(result):,} of {self._budget:,} {self._unit}, f = {result.fun:.10g}, "
            f"violation {result.maxcv:.2g}, {self._shown - self._started:.0f} s"
        )
        if self._in_place:
            line, self._width = "\r" + line.ljust(self._width), len(line)
        end = f"\n{result.message}\n" if last else "" if self._in_place else "\n"
        print(line, end=end, file=sys.stderr, flush=True)

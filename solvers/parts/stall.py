"""When to give up a run whose fitness changes over time, so that its values show no progress."""

from .cma_engine import Cma


class StallWatch:
    """Judges a CMA-ES by its distribution. Progress is that σ halves or the samples spread.

    On a rugged boundary the penalty coefficients rise without end, and the covariance
    matrix shrinks while σ does not: the run creeps. A healthy run also keeps its σ for long, in a
    curved valley or while it learns a metric, but then its matrix keeps its size.
    """

    def __init__(self, es: Cma) -> None:
        self._es = es
        self._widest = 0.0
        self._mark()

    def __call__(self) -> str | None:
        """Why the run should end, or None. Call it once in each generation."""
        es = self._es
        if es.sigma < self._sigma / 2 or es.reach > self._widest:
            self._mark()
        waited = es.generation - self._since
        if waited > 100 and es.reach / es.sigma < self._size / 10:
            return "the search is creeping"
        if waited > 1000 + 20 * len(es.mean) ** 2:
            return "the step size has stopped shrinking"
        return None

    def _mark(self) -> None:
        es = self._es
        self._sigma, self._size, self._since = es.sigma, es.reach / es.sigma, es.generation
        self._widest = max(es.reach, self._widest)

"""The report's targets, by which the terminal judges runs too."""

from collections.abc import Sequence

from ..planning.campaign import Settings


def targets(settings: Settings) -> Sequence[float]:
    from ...postprocess.analysis.suite_facts import DEFAULT_ERROR, SuiteFacts

    return SuiteFacts.named(settings.suite, settings.target or DEFAULT_ERROR).targets

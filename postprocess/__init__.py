"""COCO folders in, reports out. Nothing here runs a solver."""

from .analysis.fixed_budget import Convergence, ErrorStatistics
from .analysis.grids import OptionGrid
from .analysis.published import BesidePublished, published_art
from .analysis.ranksums import ErrorTest, MeanRank, RankSum
from .analysis.results import Recommendation, Results, Runtime, SuccessRate
from .analysis.runs import AverageRuntime
from .analysis.uncertainty import ShareInterval
from .errors import ReportError
from .reading.loading import load
from .report import write_report
from .writing.error_figures import plot_convergence, plot_mean_ranks
from .writing.export import export_archive
from .writing.figures import plot_ecdf, plot_option_grid, plot_trace

__all__ = ["AverageRuntime", "BesidePublished", "Convergence", "ErrorStatistics", "ErrorTest"]
__all__ += ["MeanRank", "OptionGrid", "RankSum", "Recommendation", "ReportError", "Results"]
__all__ += ["Runtime", "ShareInterval", "SuccessRate", "export_archive", "load", "plot_convergence"]
__all__ += ["plot_ecdf", "plot_mean_ranks", "plot_option_grid", "plot_trace", "published_art"]
__all__ += ["write_report"]

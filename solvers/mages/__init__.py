"""The matrix adaptation evolution strategies of Hellwig and Beyer (2018 and 2020)."""

from .solvers import BpEpsMagEs, EpsMagEs

__all__ = ["BpEpsMagEs", "EpsMagEs"]

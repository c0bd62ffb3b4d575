"""SACOBRA, the surrogate method of Bagheri, Konen, Emmerich and Bäck (2017)."""

from .solver import Sacobra

__all__ = ["Sacobra"]

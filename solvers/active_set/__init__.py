"""The active-set evolution strategy of Arnold (2016)."""

from .solver import ActiveSetEs

__all__ = ["ActiveSetEs"]

"""Three differential evolutions for constrained problems, made from the same parts."""

from .consade import Consade
from .echt import EchtDe
from .eps_deag import EpsDeag

__all__ = ["Consade", "EchtDe", "EpsDeag"]

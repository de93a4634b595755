"""Plots. Matplotlib is imported only when one is drawn."""

from .axes import require_matplotlib
from .tail import plot_tail

__all__ = ["plot_tail", "require_matplotlib"]

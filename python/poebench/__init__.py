"""What a method may import for its annotations. docs/python.md describes the contract."""

from .target import BudgetExceeded, Target

__all__ = ["BudgetExceeded", "Target"]

"""Compares a closed loop without noise with one of frasyr's cases."""

from tests.reference.management_settings import check

__all__ = ["check"]

"""Bayesian stock assessment, from survey and catch data to harvest advice.

The names in ``__init__.pyi`` are the public interface. The modules that hold them are private, and
each is imported when one of its names is first used.
"""

import lazy_loader

_find, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name not in __all__:
        from pysnowcrab.core.errors import suggest

        raise AttributeError(f"pysnowcrab has no {name!r}. {suggest(name, __all__)}")
    return _find(name)

"""Pickles that do not name the modules in which classes happen to live."""

from collections.abc import Callable
from typing import Any, SupportsIndex

#: The version of the pickled state. Raise it, and add to `pysal_ppp._migrate`, when
#: a released class's attributes change.
FORMAT = 2

State = dict[str, Any]
#: Every class that a pickle may name.
CLASSES: dict[str, type] = {}
#: By class name, a function that brings the attributes of format 1 up to date.
UPGRADES: dict[str, Callable[[State], None]] = {}


class Stored:
    """A class that is pickled by its bare name, with the version of its state."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__module__.startswith("pysal_ppp."):
            CLASSES[cls.__name__] = cls

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        usual: Any = object.__reduce_ex__(self, 2)
        maker, arguments, attributes, *contents = usual
        if CLASSES.get(type(self).__name__) is type(self):  # not a user's subclass
            maker, arguments = _restore, (type(self).__name__,)
        return maker, arguments, (FORMAT, attributes or {}), *contents

    def __setstate__(self, state: State | tuple[int, State]) -> None:
        version, attributes = state if isinstance(state, tuple) else (1, state)
        if version > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was stored by a later pysal_ppp, in "
                f"format {version}. Upgrade pysal_ppp to open it."
            )
        if version == 1:
            for kind in reversed(type(self).__mro__):
                if CLASSES.get(kind.__name__) is kind and kind.__name__ in UPGRADES:
                    UPGRADES[kind.__name__](attributes)
        # SciPy's operators restore their own state.
        getattr(super(), "__setstate__", vars(self).update)(attributes)


def upgrades(*names: str) -> Callable[[Callable[[State], None]], Any]:
    """Register a function that updates, in place, the named classes' old state."""

    def register(upgrade: Callable[[State], None]) -> Any:
        UPGRADES.update(dict.fromkeys(names, upgrade))
        return upgrade

    return register


def _restore(name: str) -> Any:
    """Return an empty instance. Pickles call this as ``pysal_ppp._restore``."""
    kind: Any = CLASSES[name]
    return kind.__new__(kind)


_restore.__module__ = "pysal_ppp"

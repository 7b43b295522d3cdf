"""Makes the payload's imports cheaper. They are most of a Pi Zero's wait for its first record."""

import contextlib
import dataclasses
import functools
import gc
from collections.abc import Callable, Iterator, Sequence
from typing import Any


@contextlib.contextmanager
def quick_imports() -> Iterator[None]:
    """Meanwhile no garbage is collected, and a dataclass's methods are compiled when first called.

    Python 3.11 and 3.12 compile six methods for each frozen dataclass, one by one, and few are ever
    called. Both make them with one private function, and neither changes any more. Later versions
    lack it, and are quicker by themselves.
    """
    private = vars(dataclasses)
    with contextlib.ExitStack() as undo:
        if create := private.get("_create_fn"):
            undo.callback(private.update, _create_fn=create)
            private["_create_fn"] = functools.partial(_create_later, create)
        if process := private.get("_process_class"):
            undo.callback(private.update, _process_class=process)
            private["_process_class"] = functools.partial(_process_quickly, process)
        if gc.isenabled():
            undo.callback(gc.enable)
            undo.callback(gc.freeze)  # or the next collection would go through all the modules
            gc.disable()
        yield


def _process_quickly(process: Callable[..., Any], cls: type, *options: Any) -> Any:
    cls.__doc__ = cls.__doc__ or cls.__name__  # or one is made from its signature, which is slow
    has_own_code = "__init__" in vars(cls) or hasattr(cls, "__post_init__")
    made = process(cls, *options)
    params = made.__dataclass_params__
    if params.frozen and params.init and not (has_own_code or hasattr(made, "__slots__")):
        made.__init__ = _keyword_init(made.__init__, dataclasses.fields(made))
    return made


def _keyword_init(
    init: Callable[..., None], fields: Sequence[dataclasses.Field[Any]]
) -> Callable[..., None]:
    """Rig-file tables are made from keywords and defaults, so theirs need never be compiled."""
    defaults = {field.name: field.default for field in fields}
    accepted = {field.name for field in fields if field.init}
    needed = {field.name for field in fields if field.default is dataclasses.MISSING}

    def method(self: Any, /, *args: Any, **keywords: Any) -> None:
        if not args and needed <= keywords.keys() <= accepted:
            vars(self).update(defaults | keywords)
        else:
            init(self, *args, **keywords)

    return method


def _create_later(create: Callable[..., Any], *source: Any, **options: Any) -> Callable[..., Any]:
    compiled = None

    def method(*args: Any, **keywords: Any) -> Any:
        nonlocal compiled
        compiled = compiled or create(*source, **options)
        return compiled(*args, **keywords)

    method.__name__ = source[0]
    return method

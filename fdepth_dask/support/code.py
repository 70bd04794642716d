"""Telling when code has been edited, be it ours or a user's, and getting a user's to the workers."""

import hashlib
import inspect
import pickle
import sys
import threading
from collections.abc import Iterator, Mapping
from functools import cache, cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np

from fdepth_dask.version import __version__

_by_value: set[str] = set()
_PICKLING = threading.Lock()


@cache
def package_digest() -> str:
    """A hash of this package's source. Saved work and workers must have the same, whatever the version says.

    It is kept from the first call on, so that a process that has long been running answers for the code that
    it has loaded.
    """
    package = Path(__file__).resolve().parents[1]
    digest = hashlib.sha256(__version__.encode())
    for file in sorted(package.rglob("*.py"), key=Path.as_posix):
        # A checkout on Windows has other line ends, and the same code.
        source = file.read_bytes().replace(b"\r\n", b"\n")
        digest.update(file.relative_to(package).as_posix().encode() + b"\0" + source)
    return digest.hexdigest()


def _package_of(item: object) -> str:
    name = item.__name__ if isinstance(item, ModuleType) else getattr(item, "__module__", None)
    return str(name).partition(".")[0]


def is_installed(package: str) -> bool:
    """As opposed to a script, a notebook, or a file beside them."""
    if package in sys.stdlib_module_names or package == _package_of(_package_of):
        return True
    file = getattr(sys.modules.get(package), "__file__", None)
    return (
        package != "__main__"
        and file is not None
        and bool({"site-packages", "dist-packages"} & set(Path(file).parts))
    )


class _Walk:
    """Through an object's code and all that it refers to, short of installed libraries other than its own."""

    def __init__(self, root: object) -> None:
        self.packages: set[str] = set()
        self._own = _package_of(root) if isinstance(root, type) else None
        self._seen: dict[int, object] = {}
        self.digest = hashlib.sha256("\0".join(self._parts(root)).encode(errors="replace")).hexdigest()

    def _enters(self, item: object) -> bool:
        package = _package_of(item)
        if not is_installed(package):
            self.packages.add(package)
        return package == self._own or package in self.packages

    def _parts(self, item: object) -> Iterator[str]:
        if item is None or isinstance(item, str | bytes | int | float | complex | np.generic):
            yield repr(item)
        elif id(item) not in self._seen:
            self._seen[id(item)] = item
            yield str(getattr(item, "__qualname__", type(item).__name__))
            for member in self._members(item):
                yield from self._parts(member)

    def _members(self, item: object) -> list[object]:
        if isinstance(item, np.ndarray):
            return [
                item.shape,
                item.tolist() if item.dtype.hasobject else hashlib.sha256(item.tobytes()).digest(),
            ]
        if isinstance(item, Mapping):
            return list(item.items())
        if isinstance(item, list | tuple | set | frozenset):
            return list(item) if isinstance(item, list | tuple) else sorted(item, key=repr)
        if isinstance(item, CodeType):
            return [item.co_code, item.co_consts, item.co_names]
        if isinstance(item, FunctionType):
            return self._of_function(item) if self._enters(item) else []
        if isinstance(item, type):
            own = [pair for pair in vars(item).items() if _is_written(*pair)]
            return [item.__bases__, own] if self._enters(item) else []
        if isinstance(item, ModuleType):
            return [item.__name__]
        if isinstance(item, partial | MethodType | property | cached_property) or hasattr(
            item, "__wrapped__"
        ):
            return [
                getattr(item, name, None)
                for name in ("func", "args", "keywords", "__func__", "__self__", "fget", "__wrapped__")
            ]
        try:
            return [type(item), *item.__reduce_ex__(4)[1:3]]
        except Exception:  # such as a lock or an open file, which has no part in a result
            return [type(item)]

    def _of_function(self, function: FunctionType) -> list[object]:
        names = list(dict.fromkeys(_names_in(function.__code__)))
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        modules = [item for item in used if isinstance(item, ModuleType) and self._enters(item)]
        used += [vars(module)[name] for module in modules for name in names if name in vars(module)]
        return [function.__code__, function.__defaults__, function.__kwdefaults__, *used]


def _is_written(name: str, member: object) -> bool:
    """By the user, and not by Python or `dataclass`."""
    if not name.startswith(("__", "_abc")):
        return True
    if not inspect.isfunction(member):
        return False
    code = inspect.unwrap(member).__code__
    # A class that has been through a pickle has lost the names of its files.
    return code.co_filename != "<string>" and not code.co_qualname.startswith("__create_fn__")


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def fingerprint(item: object) -> str:
    """A hash of a class, function or object, which changes with its code and the values that it uses."""
    return _Walk(item).digest


def send_by_value(item: object) -> None:
    """Have the item's code travel with tasks. Workers may lack its files, or have older ones."""
    _by_value.update(_Walk(item).packages - {"__main__"})


def pickled(item: object) -> bytes:
    """The pickle of a task, with the user's own code inside it."""
    import cloudpickle

    with _PICKLING:
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in _by_value - registered if name in sys.modules]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(item, pickle.HIGHEST_PROTOCOL))
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

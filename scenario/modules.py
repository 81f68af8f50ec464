"""Importing a plugin's module as it is on disk now, which is how a worker process would find it."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

_SOURCES: dict[str, dict[str, tuple[Path, bytes]]] = {}
"""For each plugin, the text of its module, and of those from its own folder that it brought in."""
_FOLDERS: set[str] = set()
"""Those that were added to `sys.path` for a plugin."""


def import_plugin(name: str) -> ModuleType:
    """The module of a .py file, or of a name that may also be in the current folder."""
    nearby = Path(name if name.endswith(".py") else name.partition(".")[0] + ".py")
    if name.endswith(".py"):
        name = nearby.stem
        if not nearby.is_file():
            raise FileNotFoundError("there is no such file")
    is_file = "." not in name and name != "__main__" and nearby.is_file()
    folder = str(nearby.resolve().parent)
    if name in _SOURCES and is_file and (before := _SOURCES[name][name][0]) != nearby.resolve():
        _forget(name)
        with suppress(ValueError):
            sys.path.remove(str(before.parent))
    elif name in sys.modules and is_outdated(sys.modules[name]):
        _forget(name)
    _put_on_path(folder)
    importlib.invalidate_caches()
    known = set(sys.modules)
    loaded = importlib.import_module(name)
    if is_file and file_of(loaded) != nearby.resolve():
        raise ImportError(f"another module is already called {name!r}; rename the file")
    if name not in _SOURCES and (own := file_of(loaded)):
        files = {new: file_of(sys.modules[new]) for new in {name, *sys.modules.keys() - known}}
        _SOURCES[name] = {
            new: (file, file.read_bytes())
            for new, file in files.items()
            if file and (new == name or _belongs(file, own.parent))
        }
    return loaded


def _put_on_path(folder: str) -> None:
    """After the installed packages, and before the folders of earlier plugins, which may hold a namesake."""
    if folder in _FOLDERS or folder not in sys.path:
        _FOLDERS.add(folder)
        with suppress(ValueError):
            sys.path.remove(folder)
        first = next((at for at, each in enumerate(sys.path) if each in _FOLDERS), len(sys.path))
        sys.path.insert(first, folder)


def _belongs(file: Path, folder: Path) -> bool:
    """A virtual environment may lie in the same folder, and libraries are not to be loaded twice."""
    return folder in (file.parent, file.parent.parent) and "site-packages" not in file.parts


def file_of(module: ModuleType) -> Path | None:
    """The source that another process could import. A script's own and a notebook's have none."""
    file = getattr(module, "__file__", None)
    if module.__name__ in ("__main__", "__mp_main__") or not isinstance(file, str):
        return None
    return Path(file).resolve() if file.endswith(".py") and Path(file).is_file() else None


def is_outdated(module: ModuleType) -> bool:
    """Whether its source has changed since it was imported."""
    name, file = module.__name__, file_of(module)
    if name in _SOURCES:
        return any(not path.is_file() or path.read_bytes() != text for path, text in _SOURCES[name].values())
    if file is None or not hasattr(module, "PROTOCOLS"):
        return False
    # The user imported it, so all that is known of the old text is the code that it gave.
    codes = set(_nested(compile(file.read_bytes(), module.__file__ or "", "exec", dont_inherit=True)))
    scopes = [module, *(each for each in vars(module).values() if isinstance(each, type))]
    functions = [each for scope in scopes for each in vars(scope).values() if isinstance(each, FunctionType)]
    return any(f.__code__.co_filename == module.__file__ and f.__code__ not in codes for f in functions)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _forget(plugin: str) -> None:
    for name in _SOURCES.pop(plugin, [plugin]):
        module = sys.modules.pop(name, None)
        # Bytecode is matched to its source by size and whole seconds, so it can outlive a quick edit.
        if cached := getattr(module, "__cached__", None):
            with suppress(OSError):
                Path(cached).unlink()

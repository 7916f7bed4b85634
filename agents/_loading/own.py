"""Loading a user's own agent, from a folder whose `train.py` or `agents/` has the name of one of our packages."""

import contextlib
import functools
import importlib
import importlib.machinery
import importlib.util
import inspect
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from irs_env._base import InputError, existing_file
from irs_env._control import ModelAgent, is_model
from irs_env._system import Scenario

_OURS = ("agents", "train")
_METHODS = ("act", "design", "reset")
_PROTOCOL = (*_METHODS, "action_form", "observation_form", "shield", "revisions")
_imported: set[str] = set()  # the user's modules that their agents brought into this process


def forget_own_modules() -> None:
    """Has the next agent read its files again. A cluster's worker outlives the edits between two sweeps."""
    while _imported:
        sys.modules.pop(_imported.pop(), None)
    importlib.invalidate_caches()


class _Imports:
    """The user's view of `sys.modules` and `sys.path`, in place only while their code runs."""

    def __init__(self, spec: str, folders: list[Path]) -> None:
        self.spec, self.folders = spec, [str(folder) for folder in folders]
        self.theirs: dict[str, ModuleType] = {}
        found = {name: importlib.machinery.PathFinder.find_spec(name, self.folders) for name in _OURS}
        root = Path(__file__).resolve().parents[2]
        self.shadowed = tuple(name for name, spec in found.items() if spec and root not in folders)
        for name in self.shadowed:
            # A folder without __init__.py would lose to our package wherever that is on the path.
            if (package := found[name]) and package.origin is None:
                package.submodule_search_locations = [str(folder / name) for folder in folders]
                self.theirs[name] = importlib.util.module_from_spec(package)

    def _swap(self, modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
        names = [name for name in sys.modules if name.startswith(self.shadowed)] if self.shadowed else []
        taken = {name: sys.modules.pop(name) for name in names if name.partition(".")[0] in self.shadowed}
        sys.modules.update(modules)
        return taken

    def _is_theirs(self, name: str) -> bool:
        file = str(getattr(sys.modules[name], "__dict__", {}).get("__file__"))
        if name.partition(".")[0] in (*_OURS, "irs_env", "oracle") or not file.endswith(".py"):
            return False
        installed = "site-packages" in file or file.startswith(sysconfig.get_path("stdlib"))
        return name == self.spec.rpartition(":")[0] or (file.startswith(tuple(self.folders)) and not installed)

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        ours = self._swap(self.theirs)
        sys.path[:0] = self.folders
        loaded = len(sys.modules)
        try:
            yield
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            own = [frame for frame in frames if frame.filename.startswith(tuple(self.folders))]
            own = [frame for frame in own if "site-packages" not in frame.filename and frame.filename != __file__]
            place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
            exited = isinstance(error, SystemExit)
            what = f"called sys.exit({error})" if exited else f"raised {type(error).__name__}: {error}"
            raise InputError(f"{self.spec} {what}{place}") from error
        finally:
            if len(sys.modules) > loaded:
                _imported.update(filter(self._is_theirs, list(sys.modules)[loaded:]))
            for folder in self.folders:
                sys.path.remove(folder)
            self.theirs = self._swap(ours)


class OwnAgent:
    def __init__(self, agent: Any, imports: _Imports, remake: functools.partial["OwnAgent"]) -> None:
        self._agent, self._imports, self._remake = agent, imports, remake

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker cannot import the user's module by our name for it, so it loads the file itself."""
        return self._remake, (), {name: value for name, value in vars(self).items() if name in _PROTOCOL}

    def __getattr__(self, name: str) -> Any:
        if name not in _PROTOCOL:
            raise AttributeError(name)
        value = getattr(self._agent, name)
        return self._imports.active()(value) if name in _METHODS and callable(value) else value


def _import_file(path: Path) -> ModuleType:
    name = f"_irs_bench_agent_{path.stem}"
    loader = importlib.machinery.SourceFileLoader(name, str(path))
    module = sys.modules[name] = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, loader))
    module.__file__ = str(path)
    loader.exec_module(module)
    return module


def _hidden(source: str, module: ModuleType, name: str) -> str:
    """Advice for when a module that was loaded already, such as `random` or `oracle`, hides the user's file."""
    file = Path(f"{source.replace('.', '/')}.py")
    if file.is_file() and file.resolve() != Path(getattr(module, "__file__", None) or "").resolve():
        return f"; another module of that name hides yours, so write {file}:{name}"
    return ""


class OwnCode:
    """`file.py:name` or `module:name`: an agent, or a class or function that makes one from the scenario."""

    def __init__(self, spec: str) -> None:
        source, _, name = spec.rpartition(":")
        file = existing_file(source).resolve() if source.endswith(".py") else None
        self._imports = _Imports(spec, [Path.cwd(), *([file.parent] if file else [])])
        with self._imports.active():
            module = _import_file(file) if file else importlib.import_module(source)
            if not hasattr(module, name):
                raise InputError(f"{source} defines nothing called {name!r}{_hidden(source, module, name)}")
            self._named = getattr(module, name)
        self.makes_agents = isinstance(self._named, type | functools.partial) or inspect.isfunction(self._named)

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnCode, (self._imports.spec,)

    def __call__(self, scenario: Scenario) -> OwnAgent:
        agent = self._named
        if self.makes_agents:
            with self._imports.active():
                agent = agent(scenario) if inspect.signature(agent).parameters else agent()
        if not (hasattr(agent, "act") or hasattr(agent, "design")):
            if not is_model(agent):
                raise InputError(f"{self._imports.spec} has neither act(observation) nor design(channels)")
            agent = ModelAgent(agent, scenario)
        return OwnAgent(agent, self._imports, functools.partial(self, scenario))

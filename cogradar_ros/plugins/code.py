"""The code that a result comes from: its digest, and a copy that another process can run."""

import logging
import pickle
import sys
from contextlib import suppress
from functools import partial
from hashlib import sha256
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NamedTuple

from cogradar_ros.errors import PoolError, RunError
from cogradar_ros.plugins._pickling import pickled
from cogradar_ros.plugins.fingerprint import Fingerprint
from cogradar_ros.plugins.loading import (
    Plugin,
    installed_modules,
    is_own,
    load_installed,
    load_plugins,
    loaded_plugins,
    modules_beside,
)
from cogradar_ros.plugins.registry import offered, registered
from cogradar_ros.plugins.sources import (
    SourceFile,
    SourceFinder,
    edited_since_import,
    gather_sources,
    imports_in,
)

_PACKAGE = Path(__file__).parents[1]
NUMERICAL_LIBRARIES = ("dp-accounting", "filterpy", "highspy", "numba", "numpy", "scipy")


class Code(NamedTuple):
    """This package's code and the user's, as they were at one moment."""

    package: str
    """The digest of this package's own files."""
    plugins: list[Plugin]
    sources: dict[str, SourceFile]
    """The user's modules: those that define parts, and all that these and the plug-ins import."""
    libraries: dict[str, str]
    parts: dict[tuple[str, str], bytes | str]
    """Each of the user's parts, pickled, or why it could not be."""
    fingerprint: str
    """Of those parts. It covers the code of the ones that no file holds."""

    @classmethod
    def current(cls) -> "Code":
        """Files as they are on disk, and a script's or notebook's parts as they are in memory."""
        parts = _users_parts()
        found, sources, libraries = _survey(parts)
        pickles = {key: pickled(part) for key, part in parts.items()}
        return cls(_package_digest(), loaded_plugins(), sources, libraries, pickles, found)

    def digest(self) -> str:
        """Equal for two moments only if the code is the same. Where its files lie is left out."""
        texts = {name: source.text for name, source in self.sources.items()}
        for name, path in self.libraries.items():
            with suppress(OSError):
                texts[name] = Path(path).read_bytes()
        versions = list(map(library_version, [*NUMERICAL_LIBRARIES, *self.libraries]))
        plugins = [plugin.source for plugin in self.plugins]
        everything = self.package, self.fingerprint, plugins, texts, versions
        return sha256(repr(everything).encode()).hexdigest()

    def install(self) -> None:
        """Make a fresh process run this code. Raises `RunError` if its package is another."""
        if _package_digest() != self.package:
            raise PoolError(
                f"the cogradar_ros in {_PACKAGE} is not the code that this work "
                "started with: install the same on every host, and leave it alone meanwhile"
            )
        sys.meta_path.insert(0, SourceFinder(self.sources))
        offered.update({key: partial(_unpickled, *key, one) for key, one in self.parts.items()})
        load_plugins(self.plugins)


def warn_of_edited_modules() -> None:
    """Name each module behind a part that this process holds in an older form than its file."""
    sources = _survey(_users_parts())[1]
    for name in edited_since_import(sources) if sources else ():
        logging.getLogger(__name__).warning(
            "%s was edited after it was imported, and this process still runs the OLD code: "
            "reload the module, or restart Python",
            sources[name].path,
        )


def _users_parts() -> dict[tuple[str, str], Any]:
    load_installed()
    return {key: registered[key] for key in sorted(registered) if not is_own(registered[key])}


def _survey(parts: dict[tuple[str, str], Any]) -> tuple[str, dict[str, SourceFile], dict[str, str]]:
    fingerprint = Fingerprint()
    for key, part in parts.items():  # a plug-in's module is named after its path
        fingerprint.add((key, None if part.__module__.startswith("cogradar_plugin_") else part))
    imported = list(fingerprint.modules)
    for plugin in loaded_plugins():
        imported += [*imports_in(plugin.source), *modules_beside(plugin)]
    homes = [*installed_modules(), *(part.__module__ for part in parts.values())]
    return fingerprint.hexdigest(), *gather_sources(homes, imported)


def _package_digest() -> str:
    root, digest = _PACKAGE, sha256()
    for path in sorted(root.rglob("*.py")):
        parts = path.relative_to(root).with_suffix("").parts
        if parts[0] != "msg" and all(part.isidentifier() for part in parts):  # msg is generated
            digest.update(repr(parts).encode() + sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def library_version(library: str) -> str | None:
    try:
        return version(library)
    except PackageNotFoundError:
        return None


def _unpickled(kind: str, name: str, data: bytes | str) -> Any:
    if isinstance(data, str):
        raise RunError(f"{kind} {name} cannot be sent to another process: {data}")
    try:
        return pickle.loads(data)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise RunError(f"{kind} {name} cannot be loaded in another process: {cause}") from None

"""Reads variables from an NPZ or MATLAB file, after checking their size. Nothing is unpickled."""

import warnings
import zipfile
from collections.abc import Collection
from math import prod
from pathlib import Path

import numpy as np

from cogradar_ros.errors import InputError

MAX_BYTES = 2**31
"""Of the variables read, unpacked. It is also the most that one MATLAB variable can hold."""
_TEXT = "knowledge"
"""The one variable that is not numbers."""


def array_format(path: Path) -> str:
    """`MATLAB file` or `NPZ file`."""
    with path.open("rb") as file:
        return "NPZ file" if file.read(2) == b"PK" or path.suffix == ".npz" else "MATLAB file"


def read_arrays(path: Path, names: Collection[str]) -> dict[str, np.ndarray]:
    """Those of the named variables that the file has."""
    arrays = _read(path, names)
    for name, values in arrays.items():
        if values.dtype.kind not in ("U" if name == _TEXT else "biuf"):
            raise InputError(f"its variable {name} is not {'text' if name == _TEXT else 'numbers'}")
    return arrays


def read_every_array(path: Path) -> dict[str, np.ndarray]:
    """All of a file's variables. MATLAB's cells and structs come as SciPy gives them."""
    return _read(path, None)


def _read(path: Path, names: Collection[str] | None) -> dict[str, np.ndarray]:
    kind = array_format(path)
    try:
        return (_read_npz if kind == "NPZ file" else _read_matlab)(path, names)
    except InputError:
        raise
    except NotImplementedError:
        raise InputError("is in MATLAB's format 7.3: save it with -v7") from None
    except Exception as error:  # NumPy and SciPy have no one type for a damaged file
        raise InputError(f"is not a readable {kind}: {error}") from None


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_BYTES >> 30} GiB")


def _read_npz(path: Path, names: Collection[str] | None) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(path) as archive:
        members = {one.filename.removesuffix(".npy"): one for one in archive.infolist()}
        members = {name: one for name, one in members.items() if names is None or name in names}
        _check_size(sum(one.file_size for one in members.values()))
        return {
            name: np.lib.format.read_array(archive.open(one), allow_pickle=False)
            for name, one in members.items()
        }


def _read_matlab(path: Path, names: Collection[str] | None) -> dict[str, np.ndarray]:
    from scipy.io import loadmat, whosmat

    with warnings.catch_warnings():
        warnings.simplefilter("error")  # SciPy only warns of a variable that it cannot read
        found = [one for one in whosmat(path, appendmat=False) if names is None or one[0] in names]
        for name, _, kind in found:
            is_nested = kind in ("cell", "struct") and names is not None
            if is_nested or kind in ("sparse", "object", "function", "opaque"):
                raise InputError(f"its variable {name} is a {kind}, not a plain array")
        _check_size(sum(8 * prod(shape) for _, shape, _ in found))
        arrays = loadmat(path, appendmat=False, variable_names=[one[0] for one in found])
    return {name: arrays[name] for name, _, _ in found}

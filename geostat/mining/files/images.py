"""Training images from GSLIB text, NumPy and NetCDF."""

import io
import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.mining.files.files import read_text, require_readable


def read_image(
    path: str | PathLike[str],
    *,
    shape: Sequence[int] | None = None,
    variable: str | None = None,
    merge: Mapping[int, int] | None = None,
) -> Array:
    """A training image as integer codes (z, y, x) or (y, x), with -1 where it is unknown.

    Parameters
    ----------
    path
        GSLIB text (plain or zipped), NumPy or NetCDF.
    shape
        The cells along x, y and z, for a GSLIB file whose first two lines do not give them.
    variable
        Which one is the image, if the file holds several.
    merge
        Maps codes to others.

    Examples
    --------
    >>> image = gs.read_image("channels.gslib", shape=(250, 250, 1), merge={2: 1})  # doctest: +SKIP
    """
    path = Path(path)
    require_readable(path)
    try:
        if path.suffix.lower() == ".npy":
            arrays = {"": np.load(path, allow_pickle=False)}
        elif path.suffix.lower() == ".npz":
            with np.load(path, allow_pickle=False) as archive:
                arrays = dict(archive)
        elif path.suffix.lower() in (".nc", ".nc4", ".netcdf"):
            arrays = _netcdf(path)
        else:
            arrays = read_gslib_grid(path, shape)
    except InputError:
        raise
    except (ValueError, OSError, EOFError) as error:
        raise InputError(f"{path.name} cannot be read as an image: {error}.") from None
    if variable not in arrays and (variable or len(arrays) != 1):
        raise InputError(f"{path.name} holds {list(arrays)}. Name the image with `variable`.")
    image = arrays[variable or next(iter(arrays))]
    if image.dtype.kind not in "biuf" or image.ndim not in (2, 3) or np.nan_to_num(image % 1).any():
        raise InputError(f"{path.name} must hold whole-number codes in two or three dimensions.")
    codes = np.maximum(np.nan_to_num(image, nan=-1).astype(np.int32), -1)
    result = codes.copy()
    for old, new in (merge or {}).items():
        result[codes == old] = new
    return np.asarray(result)


def _netcdf(path: Path) -> dict[str, Array]:
    import xarray as xr

    with xr.open_dataset(path) as dataset:
        axes = [axis for axis in "zyx" if axis in dataset.dims]
        ordered = dataset.sortby([axis for axis in axes if axis in dataset.coords]).transpose(*axes, ...)
        return {str(name): array.values for name, array in ordered.data_vars.items() if array.ndim > 1}


def read_gslib_grid(path: Path, shape: Sequence[int] | None = None) -> dict[str, Array]:
    """Each variable as an array (z, y, x). `shape` (x, y, z) is needed only if the first two lines do not give it."""
    text = read_text(path)
    if text.count("\n") < 3:
        raise InputError(f"{path.name} is too short for a GSLIB grid, which has a title, a count, names, then numbers.")
    try:
        title, second, rest = text.split("\n", 2)
        count, *extra = second.split()
        *names, body = rest.split("\n", int(count))
        values = np.loadtxt(io.StringIO(body), comments=None, ndmin=2)
    except ValueError as error:
        raise InputError(f"{path.name} is not a GSLIB grid (a title, a count, names, then numbers): {error}.") from None
    stated = [re.findall(r"\d+", text) for text in re.findall(r"\d+(?:\s*[xX×\s]\s*\d+){1,2}", title)] + [extra[:3]]
    shapes = [shape] if shape else [[int(n) for n in each] for each in stated if each and all(map(str.isdigit, each))]
    fitting = [each for each in shapes if np.prod(each) * len(names) == values.size]
    if not fitting:
        raise InputError(
            f"{path.name} has {values.size:,} values, and no stated shape fits them. Give `shape: [nx, ny, nz]`."
        )
    columns = values.reshape(-1, len(names)).T
    return {name.strip(): column.reshape(tuple(fitting[0])[::-1]) for name, column in zip(names, columns, strict=True)}

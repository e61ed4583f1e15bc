"""Training images from GSLIB text, NumPy and NetCDF."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from geostat.core.arrays import Array
from geostat.core.errors import InputError
from geostat.mining.files.files import require_readable
from geostat.mining.files.gslib import read_gslib_grid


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

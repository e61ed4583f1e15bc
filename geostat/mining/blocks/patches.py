"""Ore that is too far from any other to be mined."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.prospects import UNDERGROUND


def without_patches(deposit: Deposit, smallest: float) -> Deposit:
    """In each realization, passing blocks that share a face are a patch. Stacked seams keep to their own."""
    whole = replace(deposit, prospects=replace(deposit.prospects, isolated={}), method=None)
    tested = replace(whole, method=UNDERGROUND) if whole.prospects.underground is not None else whole
    bits: dict[str, list[np.ndarray]] = {name: [] for name in deposit.domains}
    for names in [[name] for name in deposit.domains] if deposit.stacked else [list(deposit.domains)]:
        stores = {name: deposit.domains[name] for name in names}
        largest = max(stores.values(), key=lambda store: len(store.cells))
        for rows in largest.realization_slices():
            tonnes = {name: tested.stated(tested.read(name, rows), [])["tonnes"] for name in names}
            for row in range(rows.stop - rows.start):
                ore = np.zeros(largest.grid.size)
                for name, store in stores.items():
                    ore[store.cells] += tonnes[name][row]
                patches = ndimage.label(ore.reshape(largest.grid.array_shape) > 0)[0].ravel()
                is_small = (np.bincount(patches, ore) < smallest * (1 - 1e-6))[patches] & (ore > 0)
                for name, store in stores.items():
                    bits[name].append(np.packbits(is_small[store.cells]))
    isolated = {name: np.array(each) for name, each in bits.items()}
    return replace(deposit, prospects=replace(deposit.prospects, smallest_patch=smallest, isolated=isolated))

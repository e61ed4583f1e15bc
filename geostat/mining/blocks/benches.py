"""Tonnes by elevation."""

from collections import defaultdict

import numpy as np
import pandas as pd

from geostat.core.arrays import Array
from geostat.mining.blocks.deposit import Deposit
from geostat.mining.blocks.totals import tonnage


def tonnes_by_bench(deposit: Deposit, height: float) -> pd.DataFrame:
    """Tonnes within the limits, each block shared among the benches it spans. Empty if elevations are not known."""
    sums: dict[int, Array] = defaultdict(lambda: np.zeros(deposit.count))
    for domain in deposit.domains:
        for rows, columns in deposit.pieces(domain):
            if "top" not in columns:
                return pd.DataFrame()
            stated = deposit.stated(columns, [])["tonnes"]
            kept = stated > 0
            row = np.nonzero(kept)[0]
            top, bottom = (
                np.broadcast_to(columns[end], kept.shape)[kept].astype(float) / height for end in ("top", "bottom")
            )
            top, first = np.maximum(top, bottom + 1e-6), np.floor(bottom).astype(int)
            for above in range(int(np.ceil(top - first).max(initial=0))):
                share = (np.minimum(top, first + above + 1) - np.maximum(bottom, first + above)).clip(0) / (
                    top - bottom
                )
                slots = (first - first.min()) * len(kept) + row
                tonnes = np.bincount(slots, share * stated[kept], (np.ptp(first) + 1) * len(kept))
                for bench, values in enumerate(tonnes.reshape(-1, len(kept)), first.min() + above):
                    sums[bench][rows] += values
    return pd.DataFrame(
        {"toe": bench * height, "crest": (bench + 1) * height, **tonnage(sums[bench])}
        for bench in sorted(sums, reverse=True)
        if sums[bench].any()
    )

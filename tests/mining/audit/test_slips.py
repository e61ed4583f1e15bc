import re

import numpy as np
import pandas as pd

import geostat as gs
from geostat.mining.audit import slips


def test_the_audit_flags_slips_and_passes_what_is_sound():
    cases = ((2.79e6, 2e6), (0.85e6, 0), (0.95e6, 0), (0.95e6, 0.2e6))
    found = [slips.tonnes_against_arithmetic(np.linspace(t - half, t + half, 100), 0.81e6, "") for t, half in cases]
    assert [each.severity for each in found] == ["warning", "note", "warning", "note"]
    assert [len(list(slips.metal_in_few_samples("gold", pd.Series([1.0] * 99 + [top])))) for top in (2, 80)] == [0, 1]
    beyond = next(slips.beyond_the_holes(pd.DataFrame({"tonnes": [12, 8], "in plan": [0, 1], "in depth": [1, 4]})))
    assert (beyond.severity, re.findall(r"\d+", beyond.message)) == ("warning", ["5", "25"])
    slope = pd.DataFrame(gs.Grid((0, 0), (30, 30), (5, 5)).centres(), columns=["x", "y"]).assign(
        hole=range(25), z=lambda t: 0.4 * t["x"]
    )
    assert not list(slips.collar_steps(slope, 1.0, "collar.csv"))

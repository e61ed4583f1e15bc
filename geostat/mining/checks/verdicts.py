"""A check's measure, its limit, and the verdict that follows."""

from dataclasses import dataclass

import numpy as np

LEVEL, LEVEL_AGAINST_KRIGING = "level", "level against kriging"


@dataclass(frozen=True)
class Verdict:
    check: str
    subject: str
    measure: float
    limit: float
    unit: str = ""

    @property
    def outcome(self) -> str:
        return "not tested" if np.isnan(self.measure) else "passes" if self.measure <= self.limit else "fails"


def sampling_limit(floor: float, spread: float, holes: int) -> float:
    """Few holes pin a statistic loosely, so the limit is its sampling error, but never below a floor."""
    return max(floor, spread / max(holes, 1) ** 0.5)

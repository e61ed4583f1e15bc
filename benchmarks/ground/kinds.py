"""The kinds of deposit that are tried, and the changes that must leave their tonnes alone."""

from collections.abc import Callable
from typing import Any

from geostat.synthetic import KnownDeposit

KINDS: dict[str, dict[str, Any]] = {
    "dipping seam, leaning and curved holes": {"dip": 30, "lean": 25, "curve": 3},
    "folded seam, leaning holes": {"dip": 10, "folds": 12, "lean": 30},
    "valley and hills": {"dip": 2, "hills": 6, "valley": True},
    "outcrop": {"dip": 5, "cover": -25, "lean": 15},
    "pinch-out": {"dip": 8, "pinch_out": True, "lean": 20},
    "short holes": {"dip": 10, "short": 0.3, "lean": 15},
    "underground holes": {"hills": 4, "underground": 0.4, "lean": 30, "dip": 10},
    "stack with an eroded top seam": {"seams": 3, "dip": 4, "cover": -20, "lean": 15, "short": 0.1},
    "two zones of a seam": {"zones": True, "dip": 15, "lean": 20},
    "surfaces, dipping": {"model": "surfaces", "dip": 20, "lean": 25, "short": 0.1},
    "surfaces, valley and zones": {"model": "surfaces", "valley": True, "hills": 4, "zones": True, "folds": 2},
    "volume, valley and zones": {"model": "volume", "thickness": 20, "valley": True, "zones": True, "cover": 15},
    "volume, stacked, from underground": {
        "model": "volume",
        "thickness": 10,
        "seams": 2,
        "underground": 0.3,
        "lean": 15,
    },
}

CHANGES: dict[str, Callable[[KnownDeposit], KnownDeposit]] = {
    "moved": lambda deposit: deposit.moved(-123_456.7, 17.3, -901.1),
    "turned": lambda deposit: deposit.turned(37),
    "in feet": lambda deposit: deposit.in_feet(),
    "larger blocks": lambda deposit: deposit.with_blocks_scaled(1.7),
    "rows shuffled": lambda deposit: deposit.shuffled(),
    "intervals halved": lambda deposit: deposit.with_intervals_halved(),
}

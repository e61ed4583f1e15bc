"""A body that is known only in plan."""

from dataclasses import dataclass

from geostat.mining.geology.body import Body


@dataclass(frozen=True, eq=False)
class Outline(Body):
    """A layer of unknown depth. It fills its outline, and no surface can cut it."""

    layered = True

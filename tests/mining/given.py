import numpy as np

from geostat.core.simulation.joint import Slab


class Given:
    """Stands in for a simulation, with the node values (realization, node) of the test's choosing."""

    batch_size = 2

    def __init__(self, **values):
        self.values = dict(
            zip(values, np.broadcast_arrays(*(np.array(each, dtype=float) for each in values.values())), strict=True)
        )

    def slabs(self, batch, count, skip=0):
        values = {name: each[self.batch_size * batch :][skip:count].T for name, each in self.values.items()}
        yield Slab(slice(0, len(values["thickness"])), values, {}, {})

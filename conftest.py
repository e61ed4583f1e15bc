import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geostat as gs


@pytest.fixture(autouse=True)
def names_in_examples(doctest_namespace):
    """What the reference says that its examples have imported."""
    doctest_namespace.update(gs=gs, np=np, pd=pd, xr=xr)

import numpy as np
import pytest
from scipy import stats

from geostat.core.transforms.change_of_support import block_distribution


@pytest.mark.parametrize("share", [0.2, 0.6])
def test_blocks_of_a_lognormal_are_lognormal_with_its_mean_and_their_own_variance(share):
    """The discrete Gaussian model keeps lognormality (Matheron 1976), so the curve is known in closed form."""
    samples = stats.lognorm(0.8, scale=np.exp(-0.32)).ppf((np.arange(50_000) + 0.5) / 50_000)
    values, chances = block_distribution(samples, np.full(len(samples), 1 / len(samples)), share)
    deviation = np.sqrt(np.log1p(share * np.expm1(0.64)))
    for cutoff in (0.6, 1.0, 1.6):
        score = np.log(cutoff) / deviation + deviation / 2
        assert chances[values >= cutoff].sum() == pytest.approx(stats.norm.sf(score), abs=0.005)
        assert (chances * values)[values >= cutoff].sum() == pytest.approx(stats.norm.sf(score - deviation), abs=0.005)

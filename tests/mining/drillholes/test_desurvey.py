import numpy as np

from geostat.mining.drillholes.desurvey import directions, trace


def test_desurvey_follows_a_circular_arc():
    radius, at, depths = 200, np.array([0, 60, 100 * np.pi]), np.linspace(0, 100 * np.pi, 23)
    pointing = directions(np.full(3, 90.0), -90 + np.degrees(at / radius))
    expected = radius * np.column_stack([1 - np.cos(depths / radius), 0 * depths, -np.sin(depths / radius)])
    np.testing.assert_allclose(trace(at, pointing, depths), expected, atol=1e-9)

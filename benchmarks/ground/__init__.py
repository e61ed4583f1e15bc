"""Modelled tonnes against the truth, on deposits from `geostat.synthetic.make_deposit`."""

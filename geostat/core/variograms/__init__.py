"""Spatial continuity: measured, modelled and fitted."""

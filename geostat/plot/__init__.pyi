from .maps import grid_map as grid_map
from .variograms import variogram as variogram

from .maps import grid_map as grid_map
from .tables_and_arrays import category_map as category_map
from .tables_and_arrays import cross_validation as cross_validation
from .tables_and_arrays import declustering as declustering
from .variograms import variogram as variogram

"""The public Python API. Settings are keyword arguments with the names of the command's flags."""

from hdrvid.api.files import assess_file, compare_file, map_file
from hdrvid.api.mapper import Mapper
from hdrvid.operators.numpy_operator import NumpyOperator

__all__ = ["Mapper", "NumpyOperator", "assess_file", "compare_file", "map_file"]

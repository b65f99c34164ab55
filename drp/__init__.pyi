from .errors import ConvergenceWarning as ConvergenceWarning
from .errors import DrpWarning as DrpWarning
from .errors import ExtrapolationWarning as ExtrapolationWarning
from .errors import InputError as InputError
from .errors import ResolutionWarning as ResolutionWarning
from .fractal._boxes import BoxDimension as BoxDimension
from .fractal._boxes import box_dimension as box_dimension
from .image._connectivity import connected_porosity as connected_porosity
from .image._pore_sizes import PoreSizes as PoreSizes
from .image._pore_sizes import pore_sizes as pore_sizes
from .image._rock import Rock as Rock
from .image._segment import segment as segment
from .image._subvolumes import Subvolume as Subvolume
from .image._subvolumes import grid_subvolumes as grid_subvolumes
from .image._subvolumes import random_subvolumes as random_subvolumes
from .image._synthetic import synthetic_sandstone as synthetic_sandstone
from .image._volume import Volume as Volume
from .io._volume import read_volume as read_volume
from .simulate._flow import Flow as Flow
from .simulate._flow import PermeabilityTensor as PermeabilityTensor
from .simulate._permeability import permeability as permeability
from .simulate._tensor import permeability_tensor as permeability_tensor
from .trends._fit import fit_trend as fit_trend
from .trends._trend import Trend as Trend
from .workflows._result import Study as Study
from .workflows._study import run_study as run_study

__version__: str

from .errors import ConvergenceWarning as ConvergenceWarning
from .errors import DrpWarning as DrpWarning
from .errors import ExtrapolationWarning as ExtrapolationWarning
from .errors import InputError as InputError
from .image._rock import Rock as Rock
from .image._rock import Volume as Volume
from .image._segment import segment as segment
from .image._subvolumes import Subvolume as Subvolume
from .image._subvolumes import grid_subvolumes as grid_subvolumes
from .image._subvolumes import random_subvolumes as random_subvolumes
from .image._synthetic import synthetic_sandstone as synthetic_sandstone
from .io._volume import read_volume as read_volume

__version__: str

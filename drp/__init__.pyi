from .errors import ConvergenceWarning as ConvergenceWarning
from .errors import DrpWarning as DrpWarning
from .errors import ExtrapolationWarning as ExtrapolationWarning
from .errors import InputError as InputError
from .image._rock import Rock as Rock
from .image._rock import Volume as Volume

__version__: str

"""The error and warning classes."""


class InputError(ValueError):
    """Input that drp cannot use. The message names the cause and the fix."""


class DrpWarning(UserWarning):
    """A result came back, but there is a reason to trust it less."""


class ConvergenceWarning(DrpWarning):
    """A solve stopped before it reached its tolerance."""


class ExtrapolationWarning(DrpWarning):
    """A trend was used outside the range that it was fitted on."""


class ResolutionWarning(DrpWarning):
    """The voxels are too coarse for the throats that control the flow."""

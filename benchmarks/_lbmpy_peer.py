"""lbmpy on the sealed problem: D3Q19 TRT with Λ = 3/16, float32, vectorised, OpenMP."""

import warnings

import numpy as np
import pystencils as ps
import sympy
from lbmpy import ForceModel, LBMConfig, LBMOptimisation, LBStencil, Method, Stencil
from lbmpy.boundaries import NoSlip
from lbmpy.lbstep import LatticeBoltzmannStep
from scipy import ndimage

warnings.filterwarnings("ignore", category=FutureWarning)


class LbmpyFlow:
    """Flow along axis 0.

    The inlet and outlet are mirror planes, filled through the ghost layers. That is half the work
    of the doubled, periodic sample that lbmpy would need as it comes.
    """

    def __init__(
        self, pores: np.ndarray, relaxation_time: float, threads: int, streaming_stores: bool
    ) -> None:
        labels, _ = ndimage.label(pores)
        self._kept = pores & np.isin(labels, np.intersect1d(labels[0], labels[-1]))
        self._viscosity = (relaxation_time - 0.5) / 3
        odd_time = 0.5 + (3 / 16) / (relaxation_time - 0.5)
        stencil = LBStencil(Stencil.D3Q19)
        self._force = 1e-3
        config = ps.CreateKernelConfig(target=ps.Target.CurrentCPU, default_dtype="float32")
        config.cpu.openmp.enable = True
        config.cpu.openmp.num_threads = threads
        config.cpu.vectorize.enable = True
        config.cpu.vectorize.assume_inner_stride_one = True
        config.cpu.vectorize.assume_aligned = streaming_stores
        config.cpu.vectorize.use_nontemporal_stores = streaming_stores
        # lbmpy's first axis is the fastest in memory, so its axes are NumPy's reversed.
        self._step = LatticeBoltzmannStep(
            domain_size=pores.shape[::-1],
            lbm_config=LBMConfig(
                stencil=stencil,
                method=Method.TRT,
                relaxation_rates=[1 / relaxation_time, 1 / odd_time],
                compressible=False,
                equilibrium_order=1,
                force=(0, 0, sympy.Float(self._force)),
                force_model=ForceModel.SIMPLE,
            ),
            lbm_optimisation=LBMOptimisation(cse_global=True, field_layout="fzyx"),
            config=config,
        )
        mirrored = np.pad(self._kept.T, [(0, 0), (0, 0), (1, 1)], mode="edge")
        solid = ~np.pad(mirrored, [(1, 1), (1, 1), (0, 0)])
        self._step.boundary_handling.set_boundary(NoSlip(), mask_callback=lambda *_: solid)
        directions = list(stencil)
        self._along = [c[2] for c in directions]
        self._reflected = [directions.index((c[0], c[1], -c[2])) for c in directions]
        self.advance(1)
        self.reset()

    def _populations(self) -> np.ndarray:
        return self._step.data_handling.cpu_arrays[self._step.pdf_array_name]

    def reset(self) -> None:
        """Fluid at rest, which after a collision has the momentum F/2."""
        for q, weight in enumerate(self._step.method.weights):
            self._populations()[..., q] = 1.5 * float(weight) * self._along[q] * self._force

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            f = self._populations()
            for q, c in enumerate(self._along):
                if c:
                    ghost, inside = (0, 1) if c > 0 else (-1, -2)
                    np.negative(f[:, :, inside, self._reflected[q]], out=f[:, :, ghost, q])
            self._step.time_step()

    def k_voxel(self) -> float:
        f = self._populations()[1:-1, 1:-1, 1:-1].T
        momentum = sum(
            c * f[q][self._kept].sum(dtype=float) for q, c in enumerate(self._along) if c
        )
        flow = momentum / self._force - self._kept.sum() / 2
        return float(self._viscosity * flow / self._kept.size)

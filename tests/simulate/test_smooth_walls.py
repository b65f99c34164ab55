"""Flow and conduction between smooth walls, against shapes whose answer is known."""

import itertools
import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

import drp
from drp.image._connectivity import Clusters
from drp.image._walls.fit import in_steps
from drp.image._walls.refine import refined_walls
from drp.image._walls.surface import Walls, walls_of, with_walls
from drp.simulate._cut_lattice import _DRAG_LAW, CutConductionLattice, CutFlowLattice
from drp.simulate._lattice import Lattice, aligned_zeros
from drp.simulate.flow import _steady
from drp.simulate.flow._operator import Operator

boundaries = pytest.mark.parametrize("boundary", ["sealed", "periodic"])
flow = partial(drp.permeability, walls="smooth")
current = partial(drp.formation_factor, walls="smooth")


def exact(distance):
    """The rock whose wall is where this signed distance, in voxels, is zero."""
    depth = in_steps(distance.astype(np.float32))
    return with_walls(drp.Rock(depth > 0), Walls(depth, "labels"))


def tilted_layers(width, period=32, normal=(1, 2)):
    """The distance to layers of pore that repeat in a periodic box, and their spacing."""
    i, j, _ = np.indices((period, period, 2))
    length = math.hypot(*normal)
    across = ((normal[0] * i + normal[1] * j + 0.3) % period - period / 2) / length
    return width / 2 - np.abs(across), period / length


def sphere_array(cell, solid, drag):
    """The distance to a simple cubic array, and its k by Zick and Homsy (1982)."""
    radius = cell * (3 * solid / (4 * np.pi)) ** (1 / 3)
    centre = (cell - 1) / 2 + np.reshape([0.13, 0.29, -0.37], (3, 1, 1, 1))
    distance = np.linalg.norm(np.indices(3 * [cell]) - centre, axis=0) - radius
    return distance, cell**3 / (6 * np.pi * radius * drag)


def rough_distance(shape, porosity, seed, width=1.0):
    noise = ndimage.gaussian_filter(
        np.random.default_rng(seed).normal(size=shape), width, mode="wrap"
    )
    return (np.quantile(noise, porosity) - noise) / noise.std()


@boundaries
@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("section", [(1, None), (2, None), (5, None), (1, 1), (1, 4), (3, 6)])
def test_a_slit_or_a_duct_keeps_its_voxel_values(section, axis, boundary):
    pores = np.zeros((5, 9, 10), bool)
    pores[:, 2 : 2 + section[0], slice(section[1] and 3, section[1] and 3 + section[1])] = True
    pores = np.moveaxis(pores, 0, axis)
    for solve, name in ((drp.permeability, "k_voxel"), (drp.formation_factor, "value")):
        voxel, smooth = (
            solve(pores, axis, boundary=boundary, walls=w) for w in ("voxel", "smooth")
        )
        assert (voxel.walls, smooth.walls) == ("voxel", "smooth")
        for field in (name, "porosity", "connected_porosity"):
            assert getattr(smooth, field) == pytest.approx(getattr(voxel, field), rel=1e-9)
    assert smooth.value == pytest.approx(1 / pores.mean(), rel=1e-6)


@pytest.mark.parametrize("slope", [0, 0.2, 0.5, 1])
def test_a_plate_of_one_voxel_blocks(slope):
    i, j, k = np.indices((30, 14, 12))
    pores = i != np.floor(6 + slope * (j + k / 3))
    assert flow(pores).blocked
    assert current(pores).blocked
    assert not flow(pores, 1).blocked
    assert walls_of(drp.Rock(pores)).porosity == pytest.approx(pores.mean(), abs=0.2 / 30)


@pytest.mark.parametrize("solid", [False, True])
@pytest.mark.parametrize("parts", [1, 2, 3])
def test_a_tilted_crack_or_plate_of_one_voxel_survives(solid, parts):
    distance, spacing = tilted_layers(1.35)  # The thinnest whose voxels share faces.
    walls = walls_of(drp.Rock((distance > 0) ^ solid), periodic=True)
    walls = walls if parts == 1 else refined_walls(walls, parts, periodic=True)
    share = 1 - walls.porosity if solid else walls.porosity
    assert share * spacing == pytest.approx(1.35, rel=0.1)
    rock = with_walls(drp.Rock(walls.pores), walls)
    tensor = drp.permeability_tensor(rock, boundary="periodic", walls="smooth")
    assert tensor.blocked_axes == ()
    assert tensor.k_voxel @ [1, 2, 0] == pytest.approx(0, abs=0.05 * tensor.k_voxel.max())


@pytest.mark.parametrize("normal", [(1, 2), (1, 3)])
@pytest.mark.parametrize("thickness", [1.35, 1.8, 2.3, 2.8, 3.5])
def test_no_current_leaks_through_a_tilted_plate(thickness, normal):
    distance, _ = tilted_layers(thickness, normal=normal)
    for rock in (exact(-distance), distance <= 0):
        result = current(rock, 1, boundary="periodic")
        # Layers pass only the part of the field that lies in their plane.
        assert result.conductivity == pytest.approx(
            result.porosity / (1 + normal[1] ** 2), rel=0.05
        )


@pytest.mark.parametrize("normal", [(1, 2), (1, 3)])
@pytest.mark.parametrize("width", [5.3, 7.6])
def test_tilted_slits_follow_poiseuille_and_ohm(width, normal):
    distance, spacing = tilted_layers(width, normal=normal)
    porosity = width / spacing
    in_plane = np.array([normal[1], -normal[0], 0]) / math.hypot(*normal)
    projection = np.outer(in_plane, in_plane) + np.diag([0, 0, 1])
    rock, k = exact(distance), porosity * width**2 / 12
    tensor = drp.permeability_tensor(rock, boundary="periodic", walls="smooth")
    assert tensor.k_voxel == pytest.approx(k * projection, abs=0.035 * k)
    assert tensor.porosity == pytest.approx(porosity, rel=0.01)
    for axis in range(3):
        conductivity = current(rock, axis, boundary="periodic").conductivity
        assert conductivity == pytest.approx(porosity * projection[axis, axis], rel=0.03)


@pytest.mark.parametrize(("solid", "drag"), [(0.125, 4.292), (0.343, 15.4), (0.45, 28.1)])
def test_sphere_arrays_match_zick_and_homsy(solid, drag):
    distance, k = sphere_array(24, solid, drag)
    assert flow(exact(distance), boundary="periodic").k_voxel == pytest.approx(k, rel=0.02)
    assert flow(distance > 0, boundary="periodic").k_voxel == pytest.approx(k, rel=0.03)


def test_a_sphere_array_conducts_as_rayleigh_found():
    solid = 0.216
    expected = 1 - 3 * solid / (2 + solid - 0.3938 * solid ** (10 / 3))
    distance, _ = sphere_array(20, solid, 1)
    for rock in (exact(distance), distance > 0):
        assert current(rock, boundary="periodic").conductivity == pytest.approx(expected, rel=0.01)


def test_the_error_in_a_tube_is_of_second_order():
    errors = []
    for radius in (2.5, 5, 10):
        edge, ks = int(2 * radius) + 4, []
        _, j, k = np.indices((2, edge, edge)) - (edge - 1) / 2
        for a, b in np.random.default_rng(0).random((6, 2)) - 0.5:
            rock = exact(radius - np.hypot(j - a, k - b))
            ks.append(flow(rock, tolerance=1e-5).k_voxel * edge**2 / (np.pi * radius**4 / 8))
        errors.append(np.sqrt(np.mean((np.array(ks) - 1) ** 2)))
    assert errors[0] > 3 * errors[1] > 9 * errors[2]
    assert errors[2] < 0.01


def test_cemented_spheres_from_their_labels(data_file):
    """The truth is extrapolated from voxel walls at 256³ and 384³, and is good to about 2%."""
    n, pores = 128, np.ones((128,) * 3, bool)
    for *centre, radius in np.loadtxt(
        data_file("phantoms/cemented_spheres.csv"), delimiter=",", skiprows=1
    ):
        a, b, c = np.ix_(*[(((np.arange(n) + 0.5) / n - at + 0.5) % 1 - 0.5) ** 2 for at in centre])
        pores &= a + b + c > radius**2
    rock = drp.Rock(pores)
    result = flow(rock)
    assert result.porosity == pytest.approx(0.1599, abs=0.002)
    assert result.k_voxel / n**2 == pytest.approx(3.32e-6, rel=0.05)
    assert current(rock).value == pytest.approx(17.2, rel=0.08)
    fine = drp.extrapolate_resolution(rock)
    assert fine.k_voxel / n**2 == pytest.approx(3.32e-6, rel=min(fine.uncertainty, 0.05))


def plain_drag(depth, voxel):
    """Σ 9 w c cᵀ a t/(b − t) over the links of one voxel of a periodic image that meet the wall."""
    total, own = np.zeros((3, 3)), float(depth[voxel])
    for c in map(np.array, itertools.product((-1, 0, 1), repeat=3)):
        other = float(depth[tuple((voxel + c) % depth.shape)])
        if 0 < c @ c < 3 and other < 0:
            t = 0.5 - own / (own - other)
            total += np.outer(c, c) / (2 * (c @ c)) * _DRAG_LAW[0] * t / (_DRAG_LAW[1] - t)
    return total


def dense_operator(lattice):
    operator = Operator(lattice, _steady._VISCOSITY)
    rows = np.flatnonzero(np.repeat(lattice.cells >= 0, 4))
    matrix = np.empty((len(rows), len(rows)))
    for column, row in zip(matrix.T, rows, strict=True):
        x, y = aligned_zeros((2, lattice.size, 4), np.float64)
        x.flat[row] = 1
        operator(_steady._series(3), x, y, 1, 0)
        column[:] = y.flat[rows]
    return matrix


@boundaries
def test_the_operator_is_that_of_the_voxels_plus_a_symmetric_drag(boundary, plain):
    depth = in_steps(rough_distance((5, 6, 7), 0.6, 1).astype(np.float32))
    mirror, matrices = 0 if boundary == "sealed" else None, []
    for make in (Lattice, partial(CutFlowLattice, depth=depth)):
        clusters = Clusters(depth > 0)
        matrices.append(dense_operator(make(clusters, clusters.connected(0, boundary), mirror)))
    voxels = np.argwhere(plain.kept(depth > 0, 0, boundary))
    if boundary == "sealed":  # The sleeve lies half-way, and so adds no more than a pore does.
        depth = np.pad(
            np.concatenate([depth, depth[::-1]]), [(0, 0), (0, 1), (0, 1)], constant_values=1
        )
    drags = [np.pad(plain_drag(depth, tuple(voxel)), (1, 0)) for voxel in voxels]
    assert matrices[1] - matrices[0] == pytest.approx(sparse.block_diag(drags).toarray(), abs=1e-5)
    assert matrices[1] == pytest.approx(matrices[1].T, abs=1e-12)


def plain_conductivity(depth):
    """Of a sealed sample along axis 0: each face is open by ½ plus the mean depth of its sides."""
    d = np.pad(
        np.pad(depth / 64, [(2, 2), (0, 0), (0, 0)], "symmetric"),
        [(0, 0), (2, 2), (2, 2)],
        constant_values=-9,
    )

    def shifted(image, axis, by):
        return np.roll(image, -by, axis)[2:-2, 2:-2, 2:-2]

    own = shifted(d, 0, 0)
    plate = np.any([(shifted(d, a, -1) > 0) & (shifted(d, a, 1) > 0) for a in range(3)], axis=0)
    wet = (own > 0) | ((own > -0.5) & ~plate)
    sides = [[np.roll(d, by, axis) for by in (1, -1)] for axis in range(3)]
    sides = np.where(np.equal(sides, -9), d, sides)
    slopes, curvature = sides[:, 1] - sides[:, 0], (sides - d).sum(axis=(0, 1))
    number = np.arange(own.size).reshape(own.shape)
    links = sparse.lil_array((own.size, own.size))
    for axis in range(3):
        other = shifted(d, axis, 1)
        weight = np.clip(np.floor(32 * (1 + own + other)) / 64, 0, 1)
        halves = (own < 0) & (other < 0) & (shifted(d, axis, -1) > 0) & (shifted(d, axis, 2) > 0)
        facing = sum(shifted(slope, 0, 0) * shifted(slope, axis, 1) for slope in slopes)
        trough = shifted(curvature, 0, 0) + shifted(curvature, axis, 1) > 0
        halves |= (own < 0) & (other < 0) & (facing <= 0) & trough
        joined = wet & shifted(np.pad(wet, 2), axis, 1) & ~halves & (weight > 0)
        links[number[joined], np.roll(number, -1, axis)[joined]] = weight[joined]
    links = (links + links.T).tocsr()
    inlet, outlet = np.zeros((2, *own.shape))
    for electrode, end, inward in ((inlet, 0, 1), (outlet, -1, -1)):
        is_half = (own[end] < 0) & (shifted(d, 0, inward)[end] > 0)
        sideways = sum(shifted(slope, 0, 0)[end] ** 2 for slope in slopes[1:])
        away = sideways <= shifted(slopes[0], 0, 0)[end] ** 2
        is_half |= (own[end] < 0) & away & (shifted(curvature, 0, 0)[end] > 0)
        electrode[end] = 2 * np.clip(0.5 + own[end], 0, 1) * wet[end] * ~is_half
    inlet, outlet = inlet.ravel(), outlet.ravel()
    cluster = connected_components(links)[1]
    used = np.flatnonzero(np.isin(cluster, cluster[inlet > 0]))
    matrix = (sparse.diags_array(links.sum(axis=1) + inlet + outlet) - links).tocsr()
    potential = spsolve(matrix[used][:, used].tocsc(), inlet[used])
    return outlet[used] @ potential * len(own) ** 2 / own.size


HARD = [
    ((14, 14, 14), 0.5, 1.0),
    ((16, 16, 16), 0.22, 1.0),  # Near percolation.
    ((12, 12, 12), 0.36, 0.3),  # Noise, with many cut cells that float.
    ((24, 24, 1), 0.62, 1.0),
    ((1, 20, 20), 0.4, 1.0),
    ((3, 2, 2), 0.7, 0.3),
    ((40, 5, 6), 0.55, 1.0),
]


@pytest.mark.parametrize(("shape", "porosity", "width"), HARD)
def test_conduction_is_within_its_error_of_a_direct_solve(shape, porosity, width):
    solved = 0
    for seed in range(8):
        rock = exact(rough_distance(shape, porosity, seed, width))
        for tolerance in (1e-2, 1e-3, 1e-7) * (not current(rock).blocked):
            result, solved = current(rock, tolerance=tolerance), solved + 1
            expected = plain_conductivity(walls_of(rock).depth)
            assert result.conductivity == pytest.approx(expected, rel=result.error + 1e-10)
            assert result.error <= tolerance
    assert solved


@boundaries
@pytest.mark.parametrize(("shape", "porosity", "width"), HARD)
@pytest.mark.filterwarnings("ignore:The image is one voxel thick")
def test_the_error_covers_a_tight_solve_and_both_are_blocked_alike(
    shape, porosity, width, boundary
):
    for seed, made in itertools.product(range(5), (exact, lambda field: drp.Rock(field > 0))):
        rock = made(rough_distance(shape, porosity, seed, width))
        blocked = drp.connected_porosity(rock, boundary=boundary) == 0
        connected = drp.connected_porosity(rock, boundary=boundary, walls="smooth")
        for solve, name in ((flow, "k_voxel"), (current, "conductivity")):
            loose, tight = (solve(rock, boundary=boundary, tolerance=t) for t in (1e-3, 1e-8))
            assert (loose.blocked, loose.connected_porosity) == (blocked, connected)
            assert (getattr(tight, name) > 0) != blocked
            assert getattr(loose, name) == pytest.approx(
                getattr(tight, name), rel=loose.error + 1e-8
            )


@boundaries
def test_the_fields_carry_the_flow(small_rock, boundary):
    result = flow(small_rock, 1, boundary=boundary, fields=True, viscosity=1, tolerance=1e-4)
    mean = result.velocity_voxel[..., 1].mean(dtype=float)
    assert mean * small_rock.shape[1] == pytest.approx(result.k_voxel, rel=2e-4)
    lines = drp.streamlines(result, 200)
    assert lines.tortuosity == pytest.approx(result.tortuosity, rel=0.1)


def test_the_periodic_tensor_agrees_with_the_flow_along_each_axis(small_rock):
    options = {"boundary": "periodic", "tolerance": 1e-4}
    tensor = drp.permeability_tensor(small_rock, walls="smooth", **options)
    flows = [flow(small_rock, axis, fields=True, viscosity=1, **options) for axis in range(3)]
    means = [each.velocity_voxel.mean(axis=(0, 1, 2), dtype=float) for each in flows]
    k = np.transpose(means) * small_rock.shape
    assert k == pytest.approx(k.T, abs=3e-4 * k.max())
    assert tensor.k_voxel == pytest.approx(k, abs=3e-4 * k.max())
    assert (tensor.walls, tensor.porosity) == ("smooth", flows[0].porosity)


def test_the_sealed_tensor_of_a_tube_is_poiseuille_s():
    _, j, k = np.indices((6, 15, 15)) - 7.2
    tensor = drp.permeability_tensor(exact(5.4 - np.hypot(j, k)), walls="smooth")
    assert tensor.k_voxel == pytest.approx(np.diag([np.pi * 5.4**4 / 8 / 15**2, 0, 0]), rel=0.02)
    assert tensor.connected_porosity == pytest.approx(np.pi * 5.4**2 / 15**2, rel=0.005)


def test_the_thread_count_changes_nothing(make_blobs):
    pores = make_blobs((56, 56, 56), 0.5, width=2)
    assert flow(pores, threads=1).k_voxel == flow(pores, threads=2).k_voxel
    assert current(pores, threads=1).value == current(pores, threads=2).value


@settings(max_examples=15)
@given(
    st.tuples(*[st.integers(2, 18)] * 3),
    st.integers(0, 99),
    st.permutations(range(3)),
    st.sets(st.integers(0, 2)),
    st.sampled_from(["sealed", "periodic"]),
)
def test_mirroring_and_transposing_keep_k_and_f(shape, seed, order, flips, boundary):
    pores = rough_distance(shape, 0.55, seed, 1.5) > 0
    turned = np.flip(pores, tuple(flips)).transpose(order)
    for solve, name in ((flow, "k_voxel"), (current, "conductivity")):
        one, other = (
            solve(*each, boundary=boundary) for each in ((pores, 0), (turned, order.index(0)))
        )
        assert getattr(other, name) == pytest.approx(getattr(one, name), rel=3e-3)


@given(st.tuples(*[st.integers(1, 12)] * 3), st.integers(0, 99), st.floats(0, 2), st.booleans())
def test_labels_keep_their_side_of_the_wall(shape, seed, width, periodic):
    pores = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), width) > 0
    np.testing.assert_array_equal(walls_of(drp.Rock(pores), periodic=periodic).pores, pores)


def test_what_smooth_walls_cannot_serve_is_refused(small_rock):
    labels = small_rock + 2 * (np.indices(small_rock.shape)[0] == 3) * ~small_rock
    micro, study = {2: (0.2, 0.01)}, partial(drp.run_study, count=3, size=8)
    for job, options, cause in [
        (drp.permeability, {"method": "stepping"}, "method='steady'"),
        (drp.permeability, {"micro": micro}, "micro-porous"),
        (drp.permeability_tensor, {"micro": micro}, "micro-porous"),
        (drp.extrapolate_resolution, {"micro": micro}, "micro-porous"),
        (study, {"micro": micro}, "^Smooth walls part"),
        (drp.formation_factor, {"conductivity": {2: 0.1}}, "only the pores conduct"),
        (study, {"properties": {"formation_factor": {"conductivity": {2: 0.1}}}}, "^With smooth"),
    ]:
        with pytest.raises(drp.InputError, match=cause):
            job(labels, pore_value=1, walls="smooth", **options)
    brine = current(small_rock, conductivity={"pore": 5})
    assert brine.conductivity == pytest.approx(5 * current(small_rock).conductivity)


@pytest.mark.parametrize("solve", [flow, current])
def test_a_solve_that_cannot_fit_is_refused_before_the_wall_is_fitted(solve, monkeypatch):
    monkeypatch.setattr("drp.simulate._memory.available_memory", lambda: (10**7, "here"))
    monkeypatch.setattr("drp.image._walls.surface._from_labels", pytest.fail)
    with pytest.raises(drp.InputError, match="not enough memory"):
        solve(np.ones((80, 80, 80), bool))


def test_a_summary_says_which_way_voxel_walls_are_off():
    grey = drp.segment(drp.synthetic_sandstone(32))
    for rock, k, f in ((grey, "too high", "20–100%"), (grey.pores, "too low", "10–60%")):
        for solve, bias in (
            (drp.permeability, k),
            (drp.permeability_tensor, k),
            (drp.formation_factor, f),
        ):
            assert bias in solve(rock).summary()
            assert "drp analyse" in solve(rock).summary()
            assert "tends to" not in solve(rock, walls="smooth").summary()
    assert "smooth, from the grey values" in flow(grey).summary()


@pytest.mark.parametrize("boundary", ["sealed", "periodic"])
def test_every_open_face_is_joined_to_the_inlet(boundary):
    """Islands made the multigrid diverge on whole scans. The clusters here are SciPy's."""
    lattice = CutConductionLattice(in_steps(rough_distance((40, 40, 40), 0.2, 3)), 0, boundary)
    at = np.stack([lattice.coordinate(axis) + 1 for axis in range(3)], axis=1)
    nodes, axes = np.nonzero(lattice.faces[:, ::2])
    others = lattice.image[tuple((at[nodes] - np.eye(3, dtype=int)[axes]).T)]
    links = sparse.coo_array((others > 0, (nodes, others)), (lattice.size,) * 2).tocsr()
    links.eliminate_zeros()
    cluster = connected_components(links, directed=False)[1]
    fed = cluster[(at[:, 0] == 1) & (lattice.faces[:, 0] > 0)]
    is_open = lattice.faces.any(axis=1)
    assert 1000 < is_open.sum() < lattice.voxels - 10
    assert np.isin(cluster[is_open], fed).all()

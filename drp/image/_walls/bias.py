"""What a summary says of the walls that a result rests on."""

WALLS = ("voxel", "smooth")

_K = {
    "grey values": "k tends to be too high (by about 5–25%, more with narrow throats)",
    "labels": "k tends to be a few per cent too low",
}
_F = {
    "grey values": "F tends to be too high (by 20–100%)",
    "labels": "F tends to be too high (by 10–60%)",
}


def describe_walls(walls: str, source: str | None, *, k: bool = False, f: bool = False) -> str:
    """The walls, and which way those of voxels are likely to move k, F or both.

    ``source`` is ``"labels"`` or ``"grey values"``, or None where there is nothing to add.
    """
    if source is None or not (k or f):
        return walls
    if walls == "smooth":
        return f"smooth, from the {source}"
    image = "a labelled image" if source == "labels" else "a thresholded grey scan"
    bias = " and ".join([_K[source]] * k + [_F[source]] * f)
    return (
        f"the faces of the voxels: for {image}, {bias}. "
        'walls="smooth" (--walls smooth) or drp analyse comes closer to the rock'
    )

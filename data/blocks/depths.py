"""Warnings for a block file whose z is a depth. All else in the case takes z as an elevation."""

from collections.abc import Iterator

from pitwise.data.blocks.rows import BlockRows
from pitwise.data.formulas.parsing import names_in
from pitwise.data.kernels.arrays import Floats
from pitwise.data.surfaces.surface import Surface


def depth_warnings(rows: BlockRows, xyz: Floats, surface: Surface | None) -> Iterator[str]:
    """`xyz` holds the centres of the blocks, with z upwards."""
    if rows.keys.levels != "down" or rows.columns.are_indices:
        return
    keys = [key for key, text in rows.formulas_on_blocks.items() if "z" in names_in(text)]
    keys += [key for key, formula in rows.columns.formulas.items() if "z" in formula.built_in]
    column = rows.columns.axes[2]
    if keys:
        yield (
            f'As blocks.levels is "down", z in {", ".join(keys)} is the negative of the depth in '
            f"column {column!r}, and runs from {xyz[:, 2].min():g} to {xyz[:, 2].max():g}. For the "
            f'depth itself, write depth = "{column}" under [columns], and use depth in place of z.'
        )
    if surface:
        heights = surface.heights_over(xyz)
        as_elevations, as_depths = (xyz[:, 2] > heights).sum(), (xyz[:, 2] > -heights).sum()
        if as_depths > as_elevations:
            yield (
                f"{surface.path.name} is read as elevations, and removes {as_elevations:,} "
                f"block(s). If it gives depths, as column {column!r} of the blocks does, it should "
                f"remove {as_depths:,}: change the sign of its z, so that a depth of 10 is -10."
            )

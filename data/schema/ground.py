"""The tables of a case file that describe the ground: units, blocks, slopes, geometry, phases.

Each class is one TOML table, and each field is a key. A key's description is written for a mine
planner, and is published in the manual's reference of keys. The block file is the table that holds
the block model, and a realisation is one simulation of the deposit. The validators here check the
keys of one table against each other, and `rules.py` checks the rules that span tables.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pitwise.data.figures import figure
from pitwise.data.schema.validation import BadKeyError, Section, one_of
from pitwise.data.schema.values import (
    Amount,
    ColumnOr,
    Count,
    Length,
    Name,
    NameOrNames,
    Number,
    TonnageUnit,
    WallKey,
)
from pitwise.data.units import DENSITY_UNITS, LENGTH_UNITS, SYMBOLS, TONNAGE_UNITS, TONS


class Units(Section):
    """This table sets the units of length and of rock mass for the whole case."""

    length: Annotated[Name, one_of(LENGTH_UNITS)] = Field(
        default="m",
        description="Coordinates, block sizes, widths and surfaces are in this unit: `m` or `ft`.",
    )
    mass: Annotated[Name, one_of(TONS, SYMBOLS)] = Field(
        default="t",
        description="Every cost of a tonne and every limit on tonnes is for this unit: `t` "
        "(metric tonne), `st` (or `short ton`) or `lt` (or `long ton`).",
    )
    results: TonnageUnit | None = Field(
        default=None,
        description="Results show tonnages in this unit: `t`, `st`, `lt`, `kt`, `Mt`, `kst`, "
        "`Mst` or `kg`. Without this key, they use `units.mass`.",
    )

    @property
    def cubic_metres(self) -> float:
        """The number of cubic metres in one cubic unit of the case's length."""
        return LENGTH_UNITS[self.length] ** 3

    @property
    def tonnage_unit(self) -> str:
        """The unit in which results show tonnages."""
        return self.results or self.mass

    def format_tonnes(self, tonnes: float) -> str:
        """Write a number of metric tonnes as text, converted to the unit of the results."""
        return f"{figure(tonnes / TONNAGE_UNITS[self.tonnage_unit])} {self.tonnage_unit}"


class Waste(Section):
    """This table describes the waste blocks that `blocks.absent = "waste"` adds."""

    density: Length | None = Field(
        default=None,
        description="The waste has this density, in `blocks.density_unit`. Without this key, it "
        "has `blocks.density` if that is a number, or else the tonnes of the median block.",
    )
    material: Name | None = Field(
        default=None,
        description="The waste is of this material. The key is required with `blocks.material`, "
        "and refused without it.",
    )
    value: Number | None = Field(
        default=None,
        description="One block of the waste is worth this much money at each destination whose "
        "`value` is a column. The key is required if there is such a destination, and refused "
        "otherwise.",
    )
    top: Number | None = Field(
        default=None,
        description="The waste is filled up to level ground at this elevation, in `units.length`. "
        "Without this key, it is filled up to `geometry.surface`, or else to the top of the "
        "highest block.",
    )
    columns: dict[str, ColumnOr[Number]] = Field(
        default_factory=dict,
        description="The waste has this value in the named column, for formulas that use the "
        "column. A column that is not named takes its value from `blocks.if_missing`.",
    )


class Blocks(Section):
    """This table names the block file, which holds the block model, and says how to read it.

    In the name of a file or of a column, `{s}` stands for the number of each realisation. A column
    of coordinates, sizes, tonnes, density or realisations need not be named if it has a usual name,
    such as `x` or `tonnes`.
    """

    file: Name | None = Field(
        default=None,
        description="This is the path of the block file. With `{s}` in it, there is one file for "
        "each realisation. The key is required, unless Python passes the blocks as a DataFrame.",
    )
    size: tuple[Length, Length, Length] = Field(
        description="A block has this size along x, y and z, in `units.length`. With sub-blocks, "
        "it is the size of the parent block."
    )
    tonnes: ColumnOr[Length] | None = Field(
        default=None,
        description="This column holds each block's mass, in `tonnes_unit`. It may also be a "
        "formula, or one number for every whole block.",
    )
    tonnes_unit: TonnageUnit | None = Field(
        default=None,
        description="The blocks' masses are in this unit, which is any that `units.results` "
        "takes. Without this key, they are in `units.mass`.",
    )
    density: ColumnOr[Length] | None = Field(
        default=None,
        description="This column holds each block's density or tonnage factor, in `density_unit`. "
        "It may also be a formula or one number. It replaces `tonnes`.",
    )
    density_unit: Annotated[Name, one_of(DENSITY_UNITS)] = Field(
        default="t/m3",
        description="Densities are in this unit: `t/m3`, `kg/m3`, `ton/ft3`, `lb/ft3`, `t/ft3` or "
        "`ton/yd3`. A tonnage factor is in `ft3/ton` or `m3/t`. The default is the same when "
        "lengths are in feet.",
    )
    fraction: ColumnOr[Annotated[Length, Field(le=1)]] | None = Field(
        default=None,
        description="Each block's mass is multiplied by this column, formula or number, from 0 to "
        "1. An example is the share of the block that lies below the ground.",
    )
    material: Name | None = Field(
        default=None,
        description="This column holds the name of each block's material, such as oxide or fresh "
        "rock.",
    )
    category: Name | None = Field(
        default=None,
        description="This column holds each block's resource category, such as Measured or "
        "Inferred, for `[reserves]`.",
    )
    diluted: tuple[Name, ...] = Field(
        default=(),
        description="These columns are diluted like grades, as a net smelter return should be. A "
        "column that is a destination's `value` changes as the block's metal does.",
    )
    earliest: Name | None = Field(
        default=None,
        description="This column holds the first period in which each block may be mined. A blank "
        "or 0 sets no limit. A block whose period is beyond the last is never mined.",
    )
    latest: Name | None = Field(
        default=None,
        description="This column holds the period by which each block must be mined. A blank, 0 "
        "or a period beyond the last sets no limit.",
    )
    mining_cost: Name | None = Field(
        default=None,
        description="This column holds a cost for each tonne of the block, which is added to "
        "`mining.cost`.",
    )
    domain: Name | None = Field(
        default=None,
        description="This column holds the name of each block's slope domain, for "
        "`slopes.domains`.",
    )
    realisation: Name | None = Field(
        default=None,
        description="This column names each row's realisation, in a file that has a row for each "
        "block in each realisation.",
    )
    coordinates: tuple[Name, Name, Name] | None = Field(
        default=None,
        description="These columns hold the x, y and z of each block's centre, in `units.length`.",
    )
    indices: tuple[Name, Name, Name] | None = Field(
        default=None,
        description="These columns count blocks along x, y and z. They replace `coordinates`.",
    )
    sizes: tuple[Name, ...] | None = Field(
        default=None,
        description="These three columns hold each sub-block's size along x, y and z, in "
        "`units.length`. `[]` says that the file has no sub-blocks.",
    )
    grid: tuple[Count, Count, Count] | None = Field(
        default=None,
        description="The file lists whole grids, one for each realisation, with this many cells "
        "along x, y and z. Without this key, the grid comes from a GSLIB file's header.",
    )
    origin: tuple[Number, Number, Number] | None = Field(
        default=None,
        description="The grid's lowest corner has these coordinates, in `units.length`. The key "
        "places indices, whole grids and the parents of sub-blocks. Without it, the origin comes "
        "from the file, or else is 0.",
    )
    rotation: Annotated[Number, Field(ge=-360, le=360)] = Field(
        default=0.0, description="The grid's y axis points this many degrees clockwise from north."
    )
    levels: Literal["up", "down"] | None = Field(
        default=None,
        description='Write `"down"` if the file counts levels down from the top, or if its z is a '
        "depth. Without this key, z rises upwards, and there is a warning if the model looks "
        "upside down.",
    )
    absent: Literal["air", "waste"] | None = Field(
        default=None,
        description="A cell that has no row in the file is air, or is filled with waste if the "
        "slopes put it above a block. Without this key it is air, and there is a warning if that "
        "looks wrong.",
    )
    waste: Waste = Field(
        default=Waste(),
        description="This table describes the waste that fills absent cells. It needs `absent = "
        '"waste"`.',
    )
    air: tuple[Name, ...] = Field(
        default=("air",),
        description="Blocks of these materials are air. Letter case does not matter.",
    )
    missing: tuple[Number, ...] = Field(
        default=(),
        description="These numbers stand for a missing value, besides the usual codes such as -99.",
    )
    negative: Literal["error", "missing"] = Field(
        default="error",
        description="A negative grade, mass or density that is no code for a missing value is an "
        "error, or counts as missing.",
    )
    missing_grade: Literal["zero", "error"] = Field(
        default="zero", description="A missing grade in rock counts as zero, or is an error."
    )
    missing_tonnes: Literal["error", "air"] = Field(
        default="error",
        description="A block that has a grade but no mass is an error, or counts as air.",
    )
    if_missing: dict[str, ColumnOr[Number]] = Field(
        default_factory=dict,
        description="Formulas use this value wherever the named column has a missing value.",
    )
    header: Annotated[tuple[Name, ...], Field(min_length=1)] | None = Field(
        default=None,
        description="These are the names of all the columns, in order, for a file that has no "
        "header.",
    )
    sheet: Name | None = Field(
        default=None,
        description="The blocks are on this sheet of a workbook. Without this key, the sheet that "
        "holds a block table is used.",
    )
    encoding: Name | None = Field(
        default=None,
        description="A text file has this encoding, such as `cp1251`. Without this key, the "
        "encoding is detected.",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None,
        description="A text file uses this decimal mark. Without this key, the mark is detected.",
    )

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        """Refuse keys that exclude or need each other, and an encoding that does not exist."""
        for key, alternative in (("tonnes", "density"), ("coordinates", "indices")):
            if getattr(self, key) and getattr(self, alternative):
                raise BadKeyError(alternative, f"cannot be used beside {key}")
        if self.sizes and len(self.sizes) != 3:
            raise BadKeyError("sizes", "should name three columns, or none")
        if self.absent != "waste" and "waste" in self.model_fields_set:
            raise BadKeyError("waste", 'needs absent = "waste" beside it')
        if self.absent == "waste" and bool(self.material) != bool(self.waste.material):
            cause = "is missing" if self.material else "needs blocks.material to name a column"
            raise BadKeyError("waste.material", cause)
        try:
            "text".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise BadKeyError("encoding", f"{self.encoding!r} is not an encoding") from None
        return self


class Slopes(Section):
    """This table gives the angle of the pit's walls, and so which blocks must be mined first."""

    angle: WallKey | None = Field(
        default=None,
        description="Walls have this angle, in degrees from horizontal. It can vary with the "
        "azimuth, in degrees clockwise from north. The key is required, unless `file` is given.",
    )
    benches: Count | None = Field(
        default=None,
        description="The wall above each block is followed up for this many benches. More benches "
        "follow the angle more closely and take longer, and 8 is a usual choice. The key is "
        "required, unless `file` is given.",
    )
    domains: dict[str, WallKey] = Field(
        default_factory=dict,
        description="The blocks of the named domain have this wall angle, in place of `angle`. "
        "The key needs `blocks.domain`.",
    )
    file: Name | None = Field(
        default=None,
        description="This MineLib `.prec` file lists the blocks that must be mined before each "
        "block. It replaces all the other keys of this table.",
    )

    @property
    def flattest_angle(self) -> float:
        """The smallest wall angle in any domain and direction, in degrees."""
        walls = [wall for wall in (self.angle, *self.domains.values()) if wall]
        return min(min(dict(wall).values()) if isinstance(wall, tuple) else wall for wall in walls)

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        """Require a precedence file alone, or else an angle and a number of benches."""
        if self.file and (other_keys := self.model_fields_set - {"file"}):
            raise BadKeyError(min(other_keys), "cannot be used beside a precedence file")
        for key in ("angle", "benches"):
            if not self.file and getattr(self, key) is None:
                raise BadKeyError(key, "is missing")
        by_domain = {f"domains.{name}": wall for name, wall in self.domains.items()}
        for key, wall in {"angle": self.angle, **by_domain}.items():
            if isinstance(wall, tuple) and len(dict(wall)) < len(wall):
                raise BadKeyError(key, "gives an azimuth twice")
        return self


class GeometryKeys(Section):
    """This table holds the rules that make a schedule practical to mine, and the ground surface."""

    min_width: Length | None = Field(
        default=None,
        description="A shovel needs a working area of this width, in `units.length`. The default "
        "method tries to keep the width, but it is not a hard rule.",
    )
    width_weight: Amount = Field(
        default=3.0,
        description="The search counts each block in too narrow a working as this many times what "
        "a typical block loses by waiting one period. This penalty is not part of the objective. "
        "The key needs `min_width`.",
    )
    max_benches_per_period: Count | None = Field(
        default=None,
        description="The pit may deepen by at most this many benches in one period, at any point.",
    )
    surface: Name | None = Field(
        default=None,
        description="This table of points or DXF drawing gives the ground before period 1. Blocks "
        "whose centres lie above it are left out.",
    )
    surface_layer: NameOrNames | None = Field(
        default=None,
        description="The ground is on this layer of the drawing, or on these layers. Without this "
        "key, every layer is read.",
    )
    beyond_surface: Literal["level", "untouched"] = Field(
        default="level",
        description='Beyond the edge of the surface, `"level"` continues the ground at the height '
        'of the nearest point, and `"untouched"` removes no blocks.',
    )
    boundary: Name | None = Field(
        default=None,
        description="This DXF drawing or table of x and y holds closed outlines in plan, such as "
        "a lease. No block with any part outside them is mined.",
    )
    boundary_layer: NameOrNames | None = Field(
        default=None,
        description="The boundary is on this layer of the drawing, or on these layers. Without "
        "this key, every layer is read.",
    )
    keep_out: Name | None = Field(
        default=None,
        description="This DXF drawing or table of x and y holds closed outlines in plan, such as "
        "a river or a plant site. No block with any part inside them is mined.",
    )
    keep_out_layer: NameOrNames | None = Field(
        default=None,
        description="The keep-out areas are on this layer of the drawing, or on these layers. "
        "Without this key, every layer is read.",
    )
    standoff: Amount = Field(
        default=0.0,
        description="Every mined block stays this far inside `boundary` and this far from "
        "`keep_out`, in `units.length`.",
    )

    @model_validator(mode="after")
    def _check_dependent_keys(self) -> Self:
        if "width_weight" in self.model_fields_set and self.min_width is None:
            raise BadKeyError("width_weight", "needs a min_width beside it")
        for key in sorted(self.model_fields_set & {"surface_layer", "beyond_surface"}):
            if self.surface is None:
                raise BadKeyError(key, "needs a surface beside it")
        for key in ("boundary", "keep_out"):
            if getattr(self, f"{key}_layer") and getattr(self, key) is None:
                raise BadKeyError(f"{key}_layer", f"needs a {key} beside it")
        if self.standoff and not (self.boundary or self.keep_out):
            raise BadKeyError("standoff", "needs a boundary or a keep_out beside it")
        return self


MAX_PHASES = 100
"""The most phases that pitwise designs."""
Lead = Annotated[int, Field(strict=True, ge=0, le=10_000)]
"""The number of benches by which one phase is ahead of the next."""


class PhaseKeys(Section):
    """This table gives each block's phase (pushback), and the rules for working the phases.

    Each phase is mined bench by bench from the top, and a block of phase 0 is never mined. The
    table needs one of `file`, `column` and `count`.
    """

    file: Name | None = Field(
        default=None,
        description="This file gives each block's phase. A block that it does not list is in "
        "phase 0.",
    )
    column: Name | None = Field(
        default=None,
        description="This column of the block file holds each block's phase. It replaces `file`.",
    )
    count: Annotated[Count, Field(le=MAX_PHASES)] | None = Field(
        default=None,
        description="The command `solve` designs this many phases with their schedule. The key "
        "replaces `file`, and `solve --phases` sets it.",
    )
    max_benches_per_year: Count | None = Field(
        default=None,
        description="A phase begins at most this many benches in any twelve months. A longer "
        "period gets its multiple, rounded down.",
    )
    min_tonnes: Length | None = Field(
        default=None,
        description="In any period in which it is worked, but for its last, a phase gives at "
        "least this many tonnes a year, in `units.mass`.",
    )
    most_active: Count | None = Field(
        default=None,
        description="At most this many phases are worked in one period, in all the mines together.",
    )
    min_lead: Lead | None = Field(
        default=None,
        description="A phase begins a bench only when the phase before it has finished every "
        "bench that is less than this many benches below. With 0 the two phases may share a "
        "bench, and with 1 they may not.",
    )
    max_lead: Lead | None = Field(
        default=None,
        description="A phase begins a bench only when the next phase has finished every bench "
        "that is more than this many benches above.",
    )
    repair: Literal["advance", "delay"] | None = Field(
        default=None,
        description='Phases that break the slopes are an error without this key. `"advance"` '
        'brings each block into the first phase that needs it. `"delay"` holds each block back '
        "until all that it needs is mined.",
    )

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        sources = [key for key in ("file", "column", "count") if getattr(self, key)]
        if len(sources) > 1:
            raise BadKeyError(sources[1], f"cannot be used beside {sources[0]}")
        if self.max_lead is not None and self.max_lead < (self.min_lead or 0):
            raise BadKeyError("max_lead", f"is below min_lead, {self.min_lead}")
        return self

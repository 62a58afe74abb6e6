"""A case: the checked settings of a case file, with the blocks and precedence that it describes.

`case_reading.py` makes a `Case`, and the models build their optimisation problems from it. A case
may have several mines (pits), whose blocks are listed one mine after another. Shapes use N blocks
and S realisations (simulations of the deposit).
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pitwise.data.assumptions.record import Assumptions
from pitwise.data.blocks.file_axes import FileAxes
from pitwise.data.blocks.model import Deposit
from pitwise.data.blocks.rows import block_files
from pitwise.data.kernels.arrays import Bools, Floats, Ints
from pitwise.data.order.phases import with_phases
from pitwise.data.order.precedence import NEVER, Precedence
from pitwise.data.schema.ground import PhaseKeys
from pitwise.data.schema.period_lists import with_periods
from pitwise.data.schema.presets import Routing
from pitwise.data.schema.spec import CaseSpec


@dataclass(frozen=True, eq=False)
class Case(Deposit):
    """A checked case: its settings, its blocks and the order in which they may be mined.

    It inherits the settings (`spec`), the `blocks` and the metals' `price_paths` from `Deposit`.
    """

    path: Path
    """The case file's path. A case that was given as a dict has its name in angle brackets."""
    precedence: Precedence
    """The slopes, the limit on sinking rate and the time windows. It leaves out the phases."""
    probability: Floats
    """[S] The probability of each realisation."""
    ids: Ints
    """[N] The number that names each block in tables: its row in the block file, counted from 0.

    Waste blocks that were added to fill absent cells are numbered after the file's rows. Each
    mine's numbers follow those of the mine before it.
    """
    pit_of: Ints
    """[N] Each block's mine, as an index into `spec.pits`."""
    notes: tuple[str, ...] = ()
    """A sentence for each rule that was applied in reading the block files and price tables."""
    warnings: tuple[str, ...] = ()
    """A sentence for each sign that the case does not say what its author meant."""
    phase_of: Ints | None = None
    """[N] Each block's phase (pushback), counted from 1, or 0 for a block outside the pit.

    It is None if the schedule need not follow phases.
    """
    assumptions: Assumptions = field(default_factory=Assumptions)
    """A record of the keys as solved, the changes made to them, and the input files' digests."""
    file_axes: tuple[FileAxes, ...] = ()
    """How each mine's block file gives positions."""

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def model(self) -> str:
        """The case file's key `model`: "targets", "stockpiles", "destinations" or "complex"."""
        return self.spec.model

    @property
    def routing(self) -> Routing:
        """The routing of the case's model. The key `routing` may put a rule on top of it."""
        return self.spec.preset_routing

    @property
    def xyz(self) -> Floats:
        """[N, 3] The centre of each block, with z pointing up."""
        return self.blocks.xyz

    @property
    def mine_of(self) -> np.ndarray | None:
        """[N] The name of each block's mine, or None if the case does not name its mines."""
        return np.array(list(self.spec.mines))[self.pit_of] if self.spec.mines else None

    @property
    def files(self) -> list[Path]:
        """The case file and every input file that it names."""
        return case_files(self.path, self.spec)

    @property
    def phases_to_design(self) -> int | None:
        """The number of phases that `solve` is to design, or None if it is to design none."""
        return self.spec.phases.count if self.spec.phases else None

    def in_pit(self, index: int) -> Bools:
        """[N, 1] Whether each block lies in the mine with this index."""
        return self.pit_of[:, None] == index

    def precedence_with_phases(self) -> Precedence:
        """The case's precedence, with the rule that any phases are mined bench by bench."""
        if self.phase_of is None:
            return self.precedence
        keys = self.spec.phases or PhaseKeys()
        bench_of = self.blocks.cells[:, 2]
        return with_phases(self.precedence, self.phase_of, bench_of, self.pit_of, keys)

    def subset(self, blocks: Ints) -> "Case":
        """The case with only these blocks, as if the others were already mined or did not exist."""
        return replace(
            self,
            blocks=self.blocks.subset(blocks),
            precedence=self.precedence.subset(blocks),
            ids=self.ids[blocks],
            pit_of=self.pit_of[blocks],
            phase_of=None if self.phase_of is None else self.phase_of[blocks],
        )

    def with_realisations(self, realisations: slice) -> "Case":
        """The case with only these realisations, whose probabilities are rescaled to sum to 1."""
        weights = self.probability[realisations]
        return replace(
            self,
            blocks=self.blocks.with_realisations(realisations),
            probability=weights / weights.sum(),
            price_paths={
                name: prices[:, realisations] for name, prices in self.price_paths.items()
            },
        )

    def with_life(self, life: int) -> "Case":
        """The case of a mine that closes after this many periods.

        A block that must be mined by some later period must now be mined before the closure.
        """
        if life == self.spec.periods:
            return self
        latest = self.precedence.latest
        return replace(
            self,
            spec=with_periods(self.spec, life),
            price_paths={name: prices[:life] for name, prices in self.price_paths.items()},
            precedence=self.precedence.with_windows(
                self.precedence.earliest, np.where(latest == NEVER, NEVER, life - 1)
            ),
        )

    def averaged(self) -> "Case":
        """The case with one realisation: the expected block model, at the expected prices."""
        weight = self.probability[:, None]
        return replace(
            self,
            blocks=self.blocks.averaged(self.probability),
            probability=np.ones(1),
            price_paths={name: prices @ weight for name, prices in self.price_paths.items()},
        )

    def stacked_cells(self) -> Ints:
        """[N, 3] Each block's cell on one common grid, on which no two mines share a bench."""
        return separate_mines(self.blocks.cells, self.pit_of, axis=2)


def case_files(path: Path, spec: CaseSpec) -> list[Path]:
    """The case file and every input file that it names. No command may overwrite these files."""
    names = [spec.geometry.surface, *(metal.price_paths for metal in spec.metals.values())]
    names += [
        spec.geometry.boundary,
        spec.geometry.keep_out,
        spec.phases.file if spec.phases else None,
    ]
    for pit in spec.pits.values():
        names += [pit.blocks.file, pit.slopes.file]
    patterns = (path.parent / name.replace("\\", "/") for name in names if name)
    return [path, *(file for pattern in patterns for file in block_files(pattern))]


def separate_mines(cells: Ints, pit_of: Ints, axis: int) -> Ints:
    """[N, 3] The blocks' cells, with the mines placed one after another along an axis.

    Each mine counts its `cells` on its own grid, so the cells of different mines may coincide. The
    result shifts each mine far enough to leave a gap of at least one cell.
    """
    cells = cells.copy()
    cells[:, axis] += pit_of * (cells[:, axis].max() + 2)
    return cells

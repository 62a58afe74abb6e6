"""Grade control's assays, which are the grades on which a site decides where a block goes.

An assay differs from the true grade by a random factor. The factor is lognormal, with a mean of 1
and the standard deviation `grade_control.error`. Each grade of each block in each realisation has a
factor of its own, and a fixed seed makes the factors the same in every run. Shapes use N blocks and
S realisations (simulations of the deposit).
"""

from dataclasses import replace

import numpy as np

from pitwise.data.case import Case
from pitwise.data.dilution import listed_as_diluted
from pitwise.data.kernels.arrays import Floats

SEED = 0

AssayFactors = dict[str, Floats]
"""[N, S] The ratio of the assay to the true grade, by the name of a metal or of a column."""


def assay_factors(case: Case) -> AssayFactors:
    """Draw the factors of the metals, and of the columns that `blocks.diluted` treats as grades.

    The result is empty if grade control makes no error.
    """
    spec, blocks = case.spec, case.blocks
    if not spec.grade_control.error:
        return {}
    columns = (
        name
        for name in blocks.columns
        if any(listed_as_diluted(spec, pit, name) for pit in spec.pits.values())
    )
    names = [*spec.metals, *columns]
    sigma = np.sqrt(np.log1p(spec.grade_control.error**2))
    # With the realisations first, a realisation's draws do not depend on how many follow it.
    shape = blocks.n_realisations, blocks.n_blocks, len(names)
    factors = np.random.default_rng(SEED).lognormal(-(sigma**2) / 2, sigma, shape)
    return dict(zip(names, factors.T, strict=True))


def as_assayed(case: Case, factors: AssayFactors) -> Case:
    """The case with grade control's assays in place of its true grades."""

    def assayed(grades: dict[str, Floats]) -> dict[str, Floats]:
        return {
            name: grade * factors[name] if name in factors else grade
            for name, grade in grades.items()
        }

    blocks = case.blocks
    blocks = replace(blocks, grades=assayed(blocks.grades), columns=assayed(blocks.columns))
    return replace(case, blocks=blocks, true_deposit=case)

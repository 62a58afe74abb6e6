"""Resource categories, and the class of reserve that each block's ore would belong to.

A resource category, such as Measured or Inferred, says how well a block is known. The case file's
`[reserves]` table lists the categories that make each class of reserve. Rock of any other category
can only go to a dump. Shapes use N blocks and S realisations (simulations of the deposit).
"""

import numpy as np
import pandas as pd

from pitwise.data.blocks.model import Deposit, without_broadcast
from pitwise.data.files.text import suggestion
from pitwise.data.kernels.arrays import Ints
from pitwise.data.schema.study import CATEGORY
from pitwise.data.schema.validation import BadKeyError
from pitwise.data.tables.names import folded

NO_RESERVE = -1
"""The class of a block whose category makes no reserve."""


def reserve_class(deposit: Deposit) -> Ints:
    """[N, S or 1] Each block's class, as an index into `reserves.classes`, or `NO_RESERVE`."""
    assert deposit.spec.reserves is not None
    classes = deposit.spec.reserves.classes.values()
    class_of = {folded(word): index for index, words in enumerate(classes) for word in words}
    categories = without_broadcast(deposit.blocks.columns[CATEGORY])
    codes, words = pd.factorize(categories.ravel())
    by_code = np.array([class_of.get(folded(word), NO_RESERVE) for word in words])
    return by_code[codes].reshape(categories.shape)


def check_categories(deposit: Deposit) -> None:
    """Refuse a category in `[reserves]` that no block has, since it is most likely misspelt."""
    if deposit.spec.reserves is None:
        return
    present = sorted(set(without_broadcast(deposit.blocks.columns[CATEGORY]).ravel()) - {""})
    for name, categories in deposit.spec.reserves.classes.items():
        for category in categories:
            if folded(category) not in map(folded, present):
                hint = suggestion(category, present) if present else "blocks.category is blank"
                cause = f"no block has the category {category!r}; {hint}"
                raise BadKeyError(f"reserves.{name}", cause)

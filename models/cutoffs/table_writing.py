"""Writing the table of cut-offs for grade control, as `cutoffs.csv`.

The file has a row for each period and for each plant and stockpile. Beside the rule's own columns,
which `table.py` defines, it shows each cut-off as a grade of each metal. It also forecasts the
operating cut-off, which is the one that results once the best ore has filled a place.

Shapes use T periods, S realisations of the deposit and V places. NSR is the net smelter return of a
ton, which is the case's unit of mass.
"""

import numpy as np
import pandas as pd

from pitwise.data.kernels.arrays import Floats, Ints
from pitwise.data.rounding import round_to_figures
from pitwise.models.core.plan import Plan
from pitwise.models.cutoffs.equivalent_grades import GradeCurve
from pitwise.models.cutoffs.site import Site
from pitwise.models.cutoffs.table import FollowedTable
from pitwise.models.network.network import PlaceKind

OPERATING = "operating_"
"""The names of the columns that forecast the operating cut-off begin with this."""
CHARGE = "charge on "
"""The name of the column of a charge is this, followed by the name of the limit."""
FORECASTS = {"nsr": 0.5, "nsr_p10": 0.1, "nsr_p90": 0.9}
"""The quantiles of the operating cut-off over the realisations, by the rest of their names."""
POOREST_SHARE = 0.02
"""The operating cut-off ignores this share of the blocks, the poorest that a place is sent. Those
few only fill the last of its room, or serve a blend."""
SHOWN_FIGURES = 4
"""The columns that only inform have this many significant figures."""


def places_in_table(site: Site) -> Ints:
    """The indices of the places that have rows: the stockpiles, and the plants that take blocks."""
    takes_blocks = [site.case.spec.places[name].accepts != () for name in site.names]
    is_plant = site.is_of_kind(PlaceKind.PLANT)
    return np.flatnonzero(site.is_of_kind(PlaceKind.STOCKPILE) | (is_plant & takes_blocks))


def charge_columns(site: Site) -> list[str]:
    """The names of the columns that hold the charge on each limit that links periods."""
    return [CHARGE + limit.name for limit in site.linked_limits.values()]


def cutoff_table(site: Site, plan: Plan) -> pd.DataFrame:
    """The rows of `cutoffs.csv` for a plan that has followed a table."""
    table = FollowedTable.of(plan).table
    mined = site.mined_by(plan)
    operating = _operating_cutoffs(site, plan)
    metals = list(site.case.spec.metals)
    rows = []
    for v in places_in_table(site).tolist():
        curves = {name: GradeCurve.of(mined, v, name) for name in metals}
        nsr = np.where(np.isfinite(table.nsr[:, v]), table.nsr[:, v], np.nan)
        columns = {"nsr": nsr, **_as_grades(curves, nsr), "cost": table.cost[:, v]}
        if site.names[v] in site.case.spec.stockpiles:
            columns["stock_factor"] = table.stock_factor[:, v]
        for m in np.flatnonzero(site.is_blended[v]):
            columns[f"{metals[m]}_premium"] = table.premium[:, v, m]
            columns[f"{metals[m]}_base_grade"] = table.base_grade[:, v, m]
        columns |= dict(zip(charge_columns(site), table.charge.T, strict=True))
        by_period = pd.DataFrame(operating[:, :, v].T)
        forecast = {name: by_period.quantile(level).to_numpy() for name, level in FORECASTS.items()}
        for name, values in (forecast | _as_grades(curves, forecast["nsr"])).items():
            columns[OPERATING + name] = round_to_figures(values, SHOWN_FIGURES)
        labels = {"period": np.arange(len(nsr)) + 1, "destination": site.names[v]}
        rows.append(pd.DataFrame(labels | columns))
    if not rows:
        return pd.DataFrame()
    whole = pd.concat(rows).sort_values("period", kind="stable", ignore_index=True)
    return whole[sorted(whole, key=lambda name: name.startswith(OPERATING))]


def _as_grades(curves: dict[str, GradeCurve | None], nsr: Floats) -> dict[str, Floats]:
    """A column for each metal that is sold, with its grade at each period's NSR [T]."""
    return {
        f"{name}_grade": round_to_figures(curve.grade_at(nsr), SHOWN_FIGURES)
        for name, curve in curves.items()
        if curve
    }


def _operating_cutoffs(site: Site, plan: Plan) -> Floats:
    """[T, S, V] The NSR down to which each place takes blocks, or NaN where it takes none."""
    followed = FollowedTable.of(plan)
    table, cutoffs = followed.table, []
    for t, cost in enumerate(table.cost):
        mined = np.flatnonzero(plan.period_of == t)
        is_sent = followed.sent_to[mined].T[:, :, None] == np.arange(len(site.names))
        margins = site.margins(table, t, site.blocks.assayed[:, mined])
        # Sorting puts NaN last, and the row that is added stands for a place without blocks.
        sent = np.pad(
            np.where(is_sent, margins, np.nan), [(0, 0), (0, 1), (0, 0)], constant_values=np.nan
        )
        rank = (POOREST_SHARE * is_sent.sum(axis=1, keepdims=True)).astype(int)
        cutoffs.append(cost + np.take_along_axis(np.sort(sent, axis=1), rank, axis=1)[:, 0])
    return np.array(cutoffs)

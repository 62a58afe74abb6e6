"""The fixed text of the case file that `pitwise init` drafts, as templates for `str.format`.

A case file is the TOML file that describes a mine to be scheduled. `writing.py` fills in these
templates. `{mark}` becomes `FILL IN`, which flags a guess or a placeholder for the user to settle.
A `# key = ...` line is an optional key, and must work as it stands once its `# ` is deleted.
"""

CASE = """\
# Drafted by `pitwise init`. Each marked line holds a guess or a placeholder: put in your own figure
# and delete the mark. Then `pitwise check` shows what is understood.
# To use a key that is commented out, delete the # before it, and before its table's name.

format = 1
model = "destinations"  # the optimiser chooses where each block goes, and so the cut-off grade
routing = "cutoffs"  # by a table of cut-offs that a site can follow
periods = 10  # {mark}
discount_rate = 0.10  # {mark}
# fixed_cost = 5_000_000  # paid in every period
# capital = [50_000_000, 10_000_000]  # spent at time 0, then in period 1, and so on

[units]
{units}

[blocks]
{blocks}

[slopes]
angle = 45  # {mark}: degrees from horizontal
benches = 8  # how far up the slope is followed

[geometry]
min_width = {width:.10g}  # {mark}: the narrowest working that a shovel can use
{income}
[mining]
{mining_cost}
# tonnes = {{ max = 10_000_000 }}  # the fleet's capacity in a period

# A cost, price, recovery or amount may be a formula, such as "2.5 + 0.002 * depth".
# [formulas]
# depth = "max(0, {top:.10g} - z)"
# [limits.truck_hours]
# amount = "tonnes * (0.001 + 0.000004 * depth)"
# max = 20_000

# A feasibility study adds a calendar, a tax, and a life and purchases for the optimiser to choose.
# [calendar]
# start = 2030
# [tax]
# rate = 0.30
# depreciation_years = 8
# [life]
# closure_cost = 1_000_000
# [purchases.truck]
# cost = 4_000_000
# adds = {{ truck_hours = 5_000 }}
{destinations}"""
"""The whole file.

`units` and `blocks` are the drafted keys of those tables. `width` is the minimum working width, and
`top` is the elevation of the top of the block model. `income` holds a `METAL` for each metal, and
any `[columns]` table. `destinations` is either `PLANT` or `BY_VALUE`.
"""

METAL = """
[metals.{name}]
{keys}
# royalty = 0.03  # a share of the price
# price_paths = "{name}-prices.csv"  # in place of price: a column of periods, and one for each path
"""
"""The table of one metal. `keys` are the lines of its grade, unit and price."""

PLANT = """
# [limits.mill_hours]
# amount = "tonnes / 400"  # at 400 tons an hour
# at = ["mill"]
# max = 8_000

# [stockpiles.low_grade]
# feeds = ["mill"]
# accepts_if = "{low_grade}"
# send_cost = 0.40
# reclaim_cost = 0.60
# tonnes = {{ max = 5_000_000 }}
# opening = {{ tonnes = 100_000, {opening} }}

[destinations.waste]

[destinations.mill]
accepts_if = "{not_barren}"
cost = 12.00  # {mark}: per ton of feed
{income}
# tonnes = {{ min = 2_500_000, max = 3_000_000, shortage_cost = 10, surplus_cost = 10 }}
"""
"""A waste dump and a mill, with an optional stockpile and an optional limit on mill hours.

`not_barren` and `low_grade` are the conditions on which the mill and the stockpile accept a block.
`opening` gives the grades of the opening stock. `income` holds the lines that say what the mill
earns.
"""

GRADE_LIMIT = "# grade.{name} = {{ min = {grade}, shortage_cost = 10 }}  # of the period's feed"
"""An optional line of the mill's table: a soft minimum on the grade of one metal in its feed."""

BY_VALUE = """
# Every mined block comes here, so negative values count too.
[destinations.mined]
{value}
"""
"""The only destination, for a table that gives each block's net value in place of grades."""

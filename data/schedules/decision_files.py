"""The names of the files that hold a plan's routing, which says where the mined rock is sent.

They lie beside the schedule in a run folder, which is where a run saves its results. Which of them
are written depends on the model. A realisation is one simulated version of the deposit.
"""

DESTINATIONS = "destinations.csv"
"""The destination of each mined block in each realisation."""
PHASES = "phases.csv"
"""Each block's phase, where pitwise has designed the phases."""
POLICY = "policy.csv"
"""For a mining complex, the destination of each cluster of similar blocks in each period."""
STREAMS = "streams.csv"
"""The share that each stockpile or plant sends to each place, by period and realisation."""
PURCHASES = "purchases.csv"
"""The units of each purchase that are paid for in each period. It is no part of the routing."""
CUTOFFS = "cutoffs.csv"
"""The table of cut-offs by period and place, which a planner may edit."""
CUTOFFS_AS_SOLVED = "cutoffs_as_solved.csv"
"""A copy of that table, from which the reports are made, and by which edits are recognised."""

"""The files of a run folder that hold decisions other than periods."""

DESTINATIONS = "destinations.csv"
POLICY = "policy.csv"
STREAMS = "streams.csv"

"""HH1, HH2 and HH3 with their low-level heuristics, from Lamghari and Dimitrakopoulos (2016)."""

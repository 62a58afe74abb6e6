"""MP^t and DP^t of G-2015-93 as MIPs. Pyomo is slow to import, so it waits until one is solved."""

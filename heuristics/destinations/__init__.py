"""The search side of `destinations` and PCPSP."""

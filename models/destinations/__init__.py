"""The models that also choose where each block goes: `destinations` (SMSC) and PCPSP."""

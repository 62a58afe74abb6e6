"""The models that decide periods alone: `targets` (SMPS) and `stockpiles` (SMPS+)."""

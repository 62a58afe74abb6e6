"""A site's formulas: parsed to a tree of known operations, and worked out on whole arrays."""

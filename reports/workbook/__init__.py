"""The Excel workbook of a run. `book.py` has its sheets, and `live_plan.py` its formulas."""

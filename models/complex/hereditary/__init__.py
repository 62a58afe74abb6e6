"""Hereditary attributes: functions of a node's totals in a period, with prices and limits."""

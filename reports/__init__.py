"""What a schedule means for the mine: production and risk, period by period."""

"""What a schedule means for the mine: risk profiles, the HTML report and exports."""

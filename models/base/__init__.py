"""What every model answers for, and the answers that several share."""

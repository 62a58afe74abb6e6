"""MineLib's file formats."""

"""What a block table suggests about itself, for a first case file."""

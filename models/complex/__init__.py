"""The `complex` model: value comes from what a network of stockpiles and processors sells."""

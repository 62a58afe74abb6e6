"""Arrays, and compiling the code that works on them."""

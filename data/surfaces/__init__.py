"""A topography or a mined-out pit, from a table of points or a DXF drawing."""

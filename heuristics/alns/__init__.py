"""Adaptive large neighbourhood search, from Les Cahiers du GERAD G-2015-93."""

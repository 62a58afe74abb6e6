"""Designing phases. Here they count from 0, like periods, and their number stands for outside."""

"""Bytes in and out: decoding, size limits and safe writing."""

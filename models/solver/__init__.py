"""HiGHS, threads and deadlines."""

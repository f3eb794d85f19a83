"""Benchmark instances: the catalog of facts, the generators and the downloads."""

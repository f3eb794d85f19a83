"""Compiled code for gpuqap: arrays in, arrays out. Nothing here is public."""

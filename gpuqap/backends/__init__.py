"""Where batches of permutations are worked on. Private: methods see only `gpuqap.Batch`."""

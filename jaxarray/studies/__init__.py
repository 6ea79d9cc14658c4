"""Many runs of one problem: seeds, algorithms and sweeps, with their statistics."""

"""Many runs into one answer: sweeps and hosting capacity."""

"""A simulated market that hands its results in as a real one would. No figure here is real."""

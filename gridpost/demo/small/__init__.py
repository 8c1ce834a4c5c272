"""A small simulation of any market, made from its definition and its reports' declarations alone."""

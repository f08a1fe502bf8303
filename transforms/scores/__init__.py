"""The tables in which a fund's rows rest on its own data alone."""

"""Public reports, the OASIS download protocol and the mirror."""

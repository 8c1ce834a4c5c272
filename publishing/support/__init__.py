"""Small tools that every floor uses and that know nothing of reports: settings, faults, locks, sweeps and SQL."""

"""The pages of change requests, for Scheduling Coordinators and operators alike."""

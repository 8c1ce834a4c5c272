"""Reference level change requests, their audits, and after-market claims."""

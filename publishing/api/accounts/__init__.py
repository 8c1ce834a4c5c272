"""The API for tokens, the people of an entity, and the audit trail. The rules are in `publishing.access`."""

"""Who may do what: roles, users, sessions and API tokens."""

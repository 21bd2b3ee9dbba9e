"""Settings: one TOML file, one table a topic. Flags override it."""

"""The meshed domain, and the supports, loads and regions on it."""

"""The steps that users call, from a problem to a verified part."""

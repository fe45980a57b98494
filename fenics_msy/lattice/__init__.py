"""The microstructure: its geometry and its fitted laws."""

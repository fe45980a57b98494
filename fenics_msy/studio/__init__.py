"""The studio: a page on which a part is set up, run and looked at.

The server's process loads neither PETSc nor gmsh. `helper` has those, and each job is a command.
"""

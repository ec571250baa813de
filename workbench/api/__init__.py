"""The Python front door. Its public names are listed in `workbench` itself."""

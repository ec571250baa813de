"""The Python interface. Its public names are listed in `workbench` itself."""

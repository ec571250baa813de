"""The starter workbooks that `workbench init` writes."""

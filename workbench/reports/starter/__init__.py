"""The assumption workbooks that we hand out."""

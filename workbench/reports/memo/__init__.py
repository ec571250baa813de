"""The memo: one web page that needs no other file."""

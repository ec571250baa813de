"""The memo: one web page that holds everything that it needs."""

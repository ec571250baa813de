"""Results as an Excel report or JSON."""

"""What `tables import` reads besides the Society of Actuaries' files: curves, life tables and other sheets."""

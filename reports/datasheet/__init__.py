"""The data sheet: min, typical and max of each figure, over corners and units."""

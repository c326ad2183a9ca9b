"""A simulated fatigue campaign, written in the layout of NASA's data set."""

"""The benchmark driver behind `./dev bench` and `./dev demo`."""

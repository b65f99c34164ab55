"""Physics on an image, and the solvers that it shares."""

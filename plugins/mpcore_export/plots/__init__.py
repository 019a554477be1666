"""Plots: the part of a partition that a picture shows, and its drawing."""

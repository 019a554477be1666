"""The walk over the bases of the perturbed problem. Its kernels run compiled on wide tables, and as Python on any."""

from hypothesis import HealthCheck, settings

# The same examples on every run, and no deadline: the first example may wait for numba.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

"""What a result of `coordinate` may claim about a problem whose optimum is known."""


def assert_honest(result, optimum, share=1e-8):
    """The run need not have finished. Its bounds and its cost may be off by this share of the optimum."""
    allowed = share * abs(optimum)
    assert result.status not in ("infeasible", "unbounded")
    assert max(result.lower_bound, *(entry.lower_bound for entry in result.history)) <= optimum + allowed
    assert result.value is None or result.value >= optimum - allowed
    assert result.status != "optimal" or result.value <= optimum + allowed

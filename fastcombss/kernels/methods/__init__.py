"""A fit at one penalty, as ``fit(problem, penalty) -> segments``, for each method."""

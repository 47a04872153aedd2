"""Ways to choose the penalty, as ``rule(fit, problem, goal) -> Choice``, for any method."""

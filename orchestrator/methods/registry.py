"""The methods' modules by name. Each is imported only when a study asks for it."""

METHODS = {
    "random-set": "random_set",
    "sensitivity": "sensitivity.one_at_a_time",
    "sobol-indices": "sensitivity.sobol",
    "form": "form",
    "sorm": "form.sorm",
    "monte-carlo": "sampling.monte_carlo",
    "importance": "sampling.importance",
    "adaptive": "sampling.adaptive",
    "line": "sampling.line",
    "directional": "sampling.directional",
    "subset": "sampling.subset",
    "active-learning": "active_learning",
    "pem": "moments.pem",
    "fosm": "moments.fosm",
}
WITHOUT_PF = ("sensitivity", "sobol-indices")  # they rank the variables

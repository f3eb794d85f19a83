"""Users' own problems: names, constraints, and their reduction to a plain problem."""

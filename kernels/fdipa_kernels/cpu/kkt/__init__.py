"""The linear solvers for the Newton (KKT) systems. `interface` says what each must do."""

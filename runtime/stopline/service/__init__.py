"""The roadside service: observations in, guarded plans out, whatever the optimiser does."""

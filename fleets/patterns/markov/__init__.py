"""Usage patterns as time-dependent Markov chains. `chain` has the model, and `commuting` the built-in chances."""

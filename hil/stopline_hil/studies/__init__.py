"""Many runs with one question: a user's own study, and the experiments of the paper."""

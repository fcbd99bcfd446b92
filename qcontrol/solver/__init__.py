"""Policy iteration: arrays in, results out. The notation is that of docs/method.md."""

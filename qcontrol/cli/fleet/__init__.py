"""The commands that read a log: `fit`, `backtest` and `plan`."""

"""Would the model have been right last time? It is fitted on the past of a log, and its forecasts
are set against what was found afterwards."""

"""From a policy and a fleet's records to a work list, a forecast and a budget."""

"""The methods `quick` and `fast`, which are one search that stops sooner or later."""

"""Speed and accuracy, measured in one run by `make bench`."""

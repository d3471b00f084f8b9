"""Great Expectations suites, one for each kind of data, and the code that runs them."""

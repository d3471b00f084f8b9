"""One policy's working, for an auditor to redo by hand. Every figure comes from the valuation's kernels."""

"""Measuring the product: statistics, comparisons and timings."""

"""Interest, mortality laws, decrement conversions and profit measures. Knows nothing of workbooks."""

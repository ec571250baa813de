"""The one equation, the cash flows that each type of contract supplies to it, and the results."""

"""Every rule of a contract, declared once as lines. Nothing here does arithmetic, or knows how a line is shown."""

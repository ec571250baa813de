"""The validated, immutable inputs. Values remember the cell they came from."""

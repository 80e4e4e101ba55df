"""What the pages share: session state, controls, and ways of showing things."""

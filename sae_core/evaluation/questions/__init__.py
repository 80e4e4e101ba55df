"""Questions about several areas at once, answered from joint draws."""

"""The models that borrow strength, on the Models page."""

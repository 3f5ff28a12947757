"""The five papers' models, each built on the Lifetime interface."""

"""The papers that symload reproduces. Each module here has a function `paper` that returns a `Paper`."""
